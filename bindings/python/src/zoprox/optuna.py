"""A sampler for Optuna 4 and 5, on zoprox's global search."""

import dataclasses
import random
import statistics
import threading
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._command import InputError
from ._forms import Query
from ._run import Run
from ._space import Space, draw

__all__ = ["Sampler"]

# A global search needs a limit, though it does not depend on it. Optuna keeps the true one.
ENDLESS = 2**31 - 1
MOST_OBJECTIVES = 4


class Sampler(BaseSampler):
    """Samples by zoprox's global search: optuna.create_study(sampler=zoprox.optuna.Sampler(seed=1)).

    The study's trials are all of its state, so a study that is loaded again goes on from them.
    A parameter is drawn at random until a trial that has it has finished.
    """

    def __init__(self, *, seed: int | None = None) -> None:
        self._seed = random.SystemRandom().getrandbits(64) if seed is None else seed
        self._lock = threading.Lock()
        self._searches: dict[str, _Search] = {}

    def __getstate__(self) -> dict[str, int]:
        return {"seed": self._seed}

    def __setstate__(self, state: dict[str, int]) -> None:
        Sampler.__init__(self, seed=state["seed"])

    # A trial may ask for any parameter at any time, so none is sampled ahead.
    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        if len(study.directions) > MOST_OBJECTIVES:
            raise InputError(
                f"zoprox serves {MOST_OBJECTIVES} objectives, and this study has {len(study.directions)}; "
                "constrain the others, or use a sampler such as optuna.samplers.NSGAIIISampler"
            )
        with self._lock:
            search = self._searches.get(study.study_name)
            if search is None or trial.number in search.finished:  # then it is another study of that name
                search = self._searches[study.study_name] = _Search(self._seed)
            try:
                proposal = search.propose(study, trial)
            except BaseException:  # as from Ctrl-C, half way through; the study has all that is needed
                del self._searches[study.study_name]
                raise
            if proposal.query is not None and proposal.space is not None:
                parameter = proposal.space.parameters.get(param_name)
                if parameter is not None and parameter.key in proposal.query:
                    return parameter.decode(proposal.query[parameter.key], param_distribution)
            proposal.followed = False
        return draw(param_distribution, random.Random(f"{self._seed} {trial.number} {param_name}"))


@dataclasses.dataclass
class _Proposal:
    """The query that a running trial was given."""

    run: Run | None = None
    space: Space | None = None
    query: Query | None = None
    followed: bool = True
    """The trial takes all its values from the query, so its own value is the answer."""


class _Search:
    """Keeps a run in step with one study. A trial that shows more of the space begins a new run, with all trials."""

    def __init__(self, seed: int) -> None:
        self.finished: dict[int, FrozenTrial] = {}
        self._seed = seed
        self._proposals: dict[int, _Proposal] = {}
        self._space = Space([])
        self._constraints: list[str] = []
        self._spec: dict[str, Any] = {}
        self._run: Run | None = None
        self._workers = 0

    def propose(self, study: Study, trial: FrozenTrial) -> _Proposal:
        if trial.number in self._proposals:
            return self._proposals[trial.number]
        fresh = [t for t in study.get_trials(deepcopy=False) if t.state.is_finished() and t.number not in self.finished]
        self.finished.update((t.number, t) for t in fresh)
        ended = {t.number: self._proposals.pop(t.number, _Proposal()) for t in fresh}
        maximize = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
        if fresh and self._renew(maximize):
            fresh = list(self.finished.values())
        proposal = _Proposal(self._run, self._space, followed=not trial.system_attrs.get("fixed_params"))
        if self._run is not None:
            taken = {p.query.id for p in self._proposals.values() if p.run is self._run and p.query is not None}
            self._make_room(self._run, len(taken) + 1)  # first: only with workers do queries outlast a rebuild
            self._report(self._run, fresh, ended, maximize)
            proposal.query = next((q for q in self._run.ask() if q.id not in taken), None)
        self._proposals[trial.number] = proposal
        return proposal

    def _renew(self, maximize: list[bool]) -> bool:
        """Begins a new run if the trials call for another spec."""
        trials = list(self.finished.values())
        space = Space(trials)
        constraints = list(dict.fromkeys(name for t in trials for name in getattr(t, "constraints", ())))
        spec = {
            "variables": space.variables(),
            "constraints": [{"upper": 0} for _ in constraints],
            **({"objectives": [{"maximize": m} for m in maximize]} if maximize[1:] else {"maximize": maximize[0]}),
            "options": {"global": True},
            "max_evaluations": ENDLESS,
            "seed": self._seed,
        }
        if spec == self._spec or not space.parameters:
            return False
        if self._run is not None:
            self._run.close()
        self._run, self._spec, self._space, self._constraints, self._workers = Run(spec), spec, space, constraints, 0
        return True

    def _make_room(self, run: Run, running: int) -> None:
        """Keeps as many queries open as trials are running."""
        if running != max(self._workers, 1) and not run.done:
            self._workers = running
            run.revise({**self._spec, "workers": running})

    def _report(
        self, run: Run, trials: list[FrozenTrial], proposals: dict[int, _Proposal], maximize: list[bool]
    ) -> None:
        unasked = []
        for trial in trials:
            proposal, answer = proposals.get(trial.number, _Proposal()), self._answer(trial, maximize)
            if proposal.run is run and proposal.query is not None and proposal.followed:
                run.tell(proposal.query, answer)
            elif (point := self._space.point(trial)) is not None:
                unasked.append({**point, **answer})
        if unasked:
            run.add(unasked)

    def _answer(self, trial: FrozenTrial, maximize: list[bool]) -> dict[str, Any]:
        limited = getattr(trial, "constraints", {})  # Optuna 4 has none
        constraints = [limited.get(name, 0) for name in self._constraints]
        if len(maximize) > 1:  # such a study cannot prune
            return {"values": trial.values, "constraints": constraints} if trial.values else {"value": None}
        value = trial.value
        if value is not None and trial.state == TrialState.PRUNED:
            # An early value may flatter it. It was pruned for being no better than a middling trial.
            complete = [
                t.value for t in self.finished.values() if t.state == TrialState.COMPLETE and t.value is not None
            ]
            value = (min if maximize[0] else max)(value, statistics.median(complete or [value]))
        return {"value": None} if value is None else {"value": value, "constraints": constraints}
