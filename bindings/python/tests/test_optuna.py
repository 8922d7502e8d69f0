import math
import pickle
import threading
from collections.abc import Callable

import optuna
import pytest
from optuna import Study, Trial
from optuna.trial import TrialState

import zoprox
from zoprox._space import Space

optuna.logging.set_verbosity(optuna.logging.ERROR)


def study_of(objective: Callable[[Trial], float], trials: int, seed: int = 1, direction: str = "minimize") -> Study:
    study = optuna.create_study(sampler=zoprox.optuna.Sampler(seed=seed), direction=direction)
    study.optimize(objective, n_trials=trials, catch=ZeroDivisionError)
    return study


def bowl(trial: Trial) -> float:
    return (trial.suggest_float("a", -5, 5) - 1) ** 2 + (trial.suggest_float("b", -5, 5) + 2) ** 2


def settings(study: Study) -> list[tuple[object, ...]]:
    return [tuple(t.params.items()) for t in study.trials]


def test_a_seed_gives_one_study_which_beats_chance() -> None:
    study = study_of(bowl, 25)
    assert study.best_value < 0.05  # 25 random points would reach about 1
    assert settings(study_of(bowl, 25)) == settings(study)
    assert settings(study_of(bowl, 3, seed=2)) != settings(study)[:3]
    assert study_of(lambda trial: -bowl(trial), 25, direction="maximize").best_value > -0.05


def test_every_kind_of_range() -> None:
    def objective(trial: Trial) -> float:
        rate = trial.suggest_float("rate", 1e-5, 1, log=True)
        share = trial.suggest_float("value", 0.1, 0.9, step=0.2)
        width = trial.suggest_int("width\n", 1, 1000, log=True)
        depth = trial.suggest_int("x", 3, 21, step=3)
        kind = trial.suggest_categorical("kind", [None, "", 1.5, False])
        batch = trial.suggest_categorical("batch", [64, 16, 32])
        assert (type(width), type(depth), trial.suggest_int("fixed", 4, 4)) == (int, int, 4)
        assert depth % 3 == 0
        assert any(math.isclose(share, s) for s in (0.1, 0.3, 0.5, 0.7, 0.9))
        return (
            math.log10(rate / 1e-3) ** 2
            + share
            + math.log10(width / 30) ** 2
            + depth / 10
            + (kind is not None)
            + batch / 64
        )

    assert study_of(objective, 50).best_value < 1.2  # the least is 0.65


def classifier(trial: Trial) -> float:
    trial.suggest_categorical("idle", ["on", "off"])
    if trial.suggest_categorical("model", ["svm", "net"]) == "svm":
        if trial.suggest_categorical("kernel", ["linear", "rbf"]) == "linear":
            return 2
        return (trial.suggest_float("gamma", 0, 1) - 0.3) ** 2
    layers = trial.suggest_int("layers", 1, 2)
    return 1 + sum(trial.suggest_float(f"units{k}", 0, 1) for k in range(layers))


def test_conditions_are_read_from_the_trials() -> None:
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=1))
    study.optimize(classifier, n_trials=60)
    assert {name: p.when for name, p in Space(study.trials).parameters.items()} == {
        "idle": {},
        "model": {},
        "kernel": {"model": [0]},
        "gamma": {"kernel": [1]},
        "layers": {"model": [1]},
        "units0": {"layers": [1, 2]},
        "units1": {"layers": [2]},
    }


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_space_unfolds(seed: int) -> None:
    assert study_of(classifier, 40, seed).best_value < 1e-3


def test_ranges_and_conditions_may_depend_on_a_number() -> None:
    def objective(trial: Trial) -> float:
        low = trial.suggest_float("low", 0, 1)
        high = trial.suggest_float("high", low, 2)
        assert low <= high <= 2
        return (low - 0.8) ** 2 + (high - 1) ** 2 + (trial.suggest_float("extra", 0, 1) if low < 0.4 else 0)

    assert study_of(objective, 40).best_value < 1e-2


def test_a_range_may_be_changed() -> None:
    study = optuna.create_study(sampler=zoprox.optuna.Sampler(seed=1))
    study.optimize(lambda trial: (trial.suggest_float("a", 0, 1) - 3) ** 2, n_trials=8)
    study.optimize(lambda trial: (trial.suggest_float("a", 2, 9) - 3) ** 2, n_trials=14)
    assert study.best_params == pytest.approx({"a": 3}, abs=0.02)


def test_a_space_that_is_used_up_goes_on() -> None:
    study = study_of(lambda trial: trial.suggest_int("a", 0, 2) + len(trial.suggest_categorical("b", ["x", "yy"])), 9)
    assert len(set(settings(study)[:6])) == 6


def test_failed_and_pruned_trials() -> None:
    def objective(trial: Trial) -> float:
        if trial.number == 0 or trial.suggest_float("a", -5, 5) < -1:
            raise ZeroDivisionError
        value = bowl(trial)
        if value > 15:
            trial.report(-value, 0)  # an early value that flatters
            raise optuna.TrialPruned
        return value

    study = study_of(objective, 50)
    assert {t.state for t in study.trials} == {TrialState.COMPLETE, TrialState.FAIL, TrialState.PRUNED}
    assert study.best_value < 1e-2


def test_it_outlasts_a_long_row_of_failures() -> None:
    study = study_of(lambda trial: bowl(trial) / (trial.number >= 60), 100)
    assert study.best_value < 0.1


def test_enqueued_trials_are_learnt() -> None:
    def well(trial: Trial) -> float:
        return min(0.01, bowl(trial))  # it is too narrow to be found by chance

    study = study_of(well, 4)
    study.enqueue_trial({"a": 4})
    for a, b in ((1.05, -2.05), (0.95, -2.03), (1.02, -1.94)):
        study.enqueue_trial({"a": a, "b": b})
    study.optimize(well, n_trials=35)
    assert study.trials[4].params["a"] == 4
    assert study.best_value < 1e-3


def test_trials_run_side_by_side() -> None:
    together = threading.Barrier(3, timeout=60)

    def objective(trial: Trial) -> float:
        value = bowl(trial)
        together.wait()
        return value

    study = optuna.create_study(sampler=zoprox.optuna.Sampler(seed=1))
    study.optimize(objective, n_trials=45, n_jobs=3)
    assert len(set(settings(study)[:20])) == 20
    assert study.best_value < 0.05


def test_a_study_goes_on_from_its_storage() -> None:
    sampler = zoprox.optuna.Sampler(seed=1)
    for _ in range(3):
        sampler = pickle.loads(pickle.dumps(sampler))
        storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend("study.log"))
        study = optuna.create_study(storage=storage, study_name="bowl", sampler=sampler, load_if_exists=True)
        study.optimize(bowl, n_trials=9)
    assert len(set(settings(study))) == 27
    assert study.best_value < 0.05


@pytest.mark.skipif(not hasattr(Trial, "set_constraint"), reason="Optuna 4 has no set_constraint")
def test_constraints() -> None:
    def objective(trial: Trial) -> float:
        value = bowl(trial)
        trial.set_constraint("a", 2 - trial.params["a"])
        return value

    assert study_of(objective, 40).best_value == pytest.approx(1, abs=0.1)


def test_a_study_trades_two_objectives_and_refuses_five() -> None:
    def beam(trial: optuna.Trial) -> tuple[float, float]:
        depth, waste = trial.suggest_float("depth", 0, 1), trial.suggest_float("waste", -1, 1)
        return depth + waste**2, depth**0.5

    study = optuna.create_study(sampler=zoprox.optuna.Sampler(seed=1), directions=["minimize", "maximize"])
    study.optimize(beam, n_trials=25)
    assert sum(abs(trial.params["waste"]) < 0.1 for trial in study.best_trials) >= 10
    study = optuna.create_study(sampler=zoprox.optuna.Sampler(), directions=["minimize"] * 5)
    with pytest.raises(ValueError, match="4 objectives"):
        study.optimize(lambda trial: [bowl(trial)] * 5, n_trials=1)
