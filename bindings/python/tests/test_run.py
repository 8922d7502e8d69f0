import gc
import json
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import zoprox

pytestmark = pytest.mark.usefixtures("no_process_left")

SPEC = {"variables": [{"name": "a", "start": 0, "lower": -5, "upper": 5}, {"name": "b", "start": 0}], "seed": 1}


def bowl(a: float, b: float) -> float:
    return (a - 1) ** 2 + 3 * (b + 2) ** 2 + (a - 1) ** 4


def finish(run: zoprox.Run, most: float = math.inf) -> list[tuple[int, list[float]]]:
    asked: list[tuple[int, list[float]]] = []
    while not run.done and len(asked) < most:
        query = run.ask()[0]
        asked.append((query.id, query.x))
        run.tell(query, bowl(*query.x))
    return asked


def unbroken(spec: dict[str, Any]) -> list[tuple[int, list[float]]]:
    with zoprox.Run(spec) as run:
        return finish(run)


def test_the_loop_finds_the_minimum_and_can_be_read_when_closed() -> None:
    with zoprox.Run(SPEC) as run:
        while not run.done:
            for query in run.ask():
                run.tell(query, bowl(**query))
        assert run.ask() == []
    assert run.result.status == "converged"
    assert run.result.named == pytest.approx({"a": 1, "b": -2}, abs=1e-4)
    table = pd.DataFrame(run.evaluations)
    assert list(table.columns) == ["id", "a", "b", "value"]
    assert len(table) == run.result.evaluations
    assert table["value"].min() == run.result.value
    assert list(Path().iterdir()) == []
    with pytest.raises(zoprox.Error, match="closed"):
        run.ask()


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_loses_nothing(error: type[BaseException]) -> None:
    asked = []

    def crash() -> None:
        with zoprox.Run(SPEC, path="run.json") as run:
            asked.extend(finish(run, 9))
            raise error

    with pytest.raises(error):
        crash()
    with zoprox.Run(path="run.json") as run:
        assert run.result.evaluations == 9
        assert asked + finish(run) == unbroken(SPEC)


LOOP = """
import signal, sys, time, zoprox
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job begins by ignoring it
run = zoprox.Run({"x0": [0, 0, 0], "method": "randomsearch"}, path="run.json")
for told in range(1, 10**9):
    query = run.ask()[0]
    run.tell(query, sum(x * x for x in query.x))
    if told == 50:
        print(run._command._process.pid, flush=True)
        time.sleep(float(sys.argv[1]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it sends signals")
@pytest.mark.parametrize(("name", "pause"), [("SIGINT", 60), ("SIGINT", 0), ("SIGTERM", 60), ("SIGKILL", 60)])
def test_a_signal_to_the_whole_group_loses_nothing(name: str, pause: int) -> None:
    command = [sys.executable, "-c", LOOP, str(pause)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as user:
        assert user.stdout is not None
        child = int(user.stdout.readline())
        os.killpg(user.pid, getattr(signal, name))
        assert b"zoprox.Error" not in user.communicate()[1]
    if name == "SIGINT":
        with pytest.raises(ProcessLookupError):
            os.kill(child, 0)
    with zoprox.Run(path="run.json") as run:  # the child has let go of it
        assert run.result.evaluations >= 50


def test_a_request_that_was_cut_short_does_not_confuse_the_next() -> None:
    with zoprox.Run({"x0": [0.123456789] * 9000}) as run:
        command = run._command
        assert command._process.stdin is not None
        command._serial += 2  # as if Ctrl-C had come before a long reply was read, and then during a write
        command._process.stdin.write(b'%d ask 0\n%d tell {"id": 1, "val' % (command._serial - 1, command._serial))
        run.tell(1, 2.5, note="long" * 50_000)
        assert [row["value"] for row in run.evaluations] == [2.5]


def test_a_run_that_is_dropped_is_saved() -> None:
    finish(zoprox.Run(SPEC, "run.json"), 5)
    gc.collect()
    with zoprox.Run(SPEC, "run.json") as run:
        assert run.result.evaluations == 5


def test_a_save_that_fails_is_an_error_and_loses_nothing() -> None:
    def lose_the_file() -> None:
        with zoprox.Run(SPEC, "run.json") as run:
            Path("run.json").rename("aside.json")
            Path("run.json").mkdir()
            run.tell(1, 2.5)

    with pytest.raises(zoprox.Error, match=r"run\.json"):
        lose_the_file()
    Path("run.json").rmdir()
    Path("aside.json").rename("run.json")
    with pytest.warns(RuntimeWarning, match="could not be saved"), zoprox.Run(SPEC, "run.json") as run:
        assert run.result.value == 2.5


def test_the_death_of_the_command_is_an_error() -> None:
    with zoprox.Run(SPEC) as run:
        run._command._process.kill()
        with pytest.raises(zoprox.Error, match="stopped"):
            run.ask()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"max_evaluations": 90}, "max_evaluations"),
        ({"seed": 2}, "seed"),
        ({"workers": 2}, "workers"),
        ({"method": "quasinewton"}, "method"),
        ({"regularizer": {"name": "l1", "weight": 1}}, "regularizer"),
        (
            {"variables": [{"name": "a", "start": 1, "lower": -5, "upper": 6}, {"name": "b", "start": 0}]},
            "start, upper",
        ),
    ],
)
def test_another_spec_is_refused_unless_it_revises(change: dict[str, Any], named: str) -> None:
    with zoprox.Run(SPEC, "run.json") as run:
        finish(run, 6)
    stored = Path("run.json").read_bytes()
    with pytest.raises(zoprox.InputError, match=f"differs in .*{named}.*revise=True"):
        zoprox.Run(SPEC | change, "run.json")
    assert Path("run.json").read_bytes() == stored
    zoprox.Run(SPEC | change, "run.json", revise=True).close()
    with zoprox.Run(SPEC | change, "run.json") as run:
        assert len(run.evaluations) == 6


def test_the_same_spec_in_other_words_is_no_other() -> None:
    spec = {"x0": [1, 2], "linear": [{"coefficients": [1, 1], "upper": 1}], "constraints": [], "target": 0}
    zoprox.Run(spec, "run.json").close()
    variables = [{"start": np.float32(1), "lower": -math.inf}, {"start": 2.0, "upper": None}]
    zoprox.Run({"variables": variables, "linear": spec["linear"], "method": "auto", "target": 0}, "run.json").close()


def test_a_larger_budget_goes_on_exactly() -> None:
    with zoprox.Run(SPEC | {"max_evaluations": 8}) as run:
        asked = finish(run)
        assert run.result.status == "max_evaluations"
        run.revise(SPEC)
        assert asked + finish(run) == unbroken(SPEC)


def test_errors_have_the_commands_words() -> None:
    with pytest.raises(zoprox.InputError, match=r"sead.*seed"):
        zoprox.Run({"x0": [0], "sead": 1})
    with pytest.raises(zoprox.InputError, match="give a spec"):
        zoprox.Run("run.json")
    with pytest.raises(zoprox.Error, match="no folder"):
        zoprox.Run(SPEC, "absent/run.json")
    Path("-damaged.json").write_text("{")
    with pytest.raises(zoprox.Error, match="damaged"):
        zoprox.Run(SPEC, "-damaged.json")
    with zoprox.Run(SPEC, "run.json") as run:
        with pytest.raises(zoprox.Error, match="driving this run"):
            zoprox.Run(SPEC, "run.json")
        with pytest.raises(zoprox.InputError, match="id 99 is unknown"):
            run.tell(99, 1.0)
        for wrong in ("high", object(), [1, 2], 1j):
            with pytest.raises(zoprox.InputError):
                run.tell(1, wrong)
        run.tell(1, np.float32(4))
        with pytest.warns(RuntimeWarning, match="already answered"):
            run.tell(1, 5)
        assert run.result.value == 4


@pytest.mark.parametrize("failure", [None, math.nan, -math.inf, np.nan, [math.nan], [1, math.nan], {"value": None}])
def test_failures(failure: Any) -> None:
    with zoprox.Run({"x0": [0], "constraints": [{"upper": 1}]}) as run:
        run.tell(1, failure)
        assert run.result.failures == 1
        assert math.isnan(run.evaluations[0]["value"])


@pytest.mark.parametrize(
    ("outputs", "fields"),
    [
        (np.array([3, 4, 7, 8]), {}),
        ((3, 4), {"constraints": np.array([7, 8])}),
        (None, {"residuals": [3, 4], "constraints": {"mass": 8, "stress": 7}}),
        ({"residuals": [3, 4], "constraints": [7, 8]}, {}),
    ],
)
def test_outputs_in_every_form(outputs: Any, fields: dict[str, Any]) -> None:
    limits = [{"name": "stress", "upper": 9}, {"name": "mass", "upper": 9}]
    with zoprox.Run({"variables": [{"name": "value", "start": 2}], "residuals": 2, "constraints": limits}) as run:
        assert dict(run.ask()[0]) == {"value": 2}
        run.tell(1, outputs, **fields)
        assert run.evaluations == [{"id": 1, "x.value": 2, "value": 25, "stress": 7, "mass": 8, "residuals": [3, 4]}]
        run.add([run.evaluations[0] | {"x.value": 77, "residuals": [1, 0], "mass": 5}])
        assert (run.result.x, run.result.value, run.result.constraints) == ([77], 1, [7, 5])


TUNING = {
    "variables": [
        {"name": "solver", "choices": ["gmres", "cg"]},
        {"name": "restart", "choices": [5, 10, 20], "when": {"solver": ["gmres"]}},
        {"name": "share", "choices": [1.0, 2.0]},
        {"name": "scaled", "choices": [True, False]},
        {"name": "depth", "start": 3, "lower": 1, "upper": 9, "step": 1},
        {"name": "drop", "start": 1, "lower": 0, "upper": 1},
    ],
    "options": {"global": True},
    "max_evaluations": 14,
}


def test_choices_keep_their_types_and_rows_can_begin_another_run() -> None:
    types = {"solver": str, "restart": int, "share": float, "scaled": bool, "depth": int, "drop": float}
    with zoprox.Run(TUNING) as run:
        while not run.done:
            query = run.ask()[0]
            assert {name: type(v) for name, v in query.items()}.items() <= types.items()
            assert ("restart" in query) == (query["solver"] == "gmres")
            run.tell(query, query["drop"] + query["depth"] + query.get("restart", 0))
    table = pd.DataFrame(run.evaluations)
    assert set(table["solver"]) == {"gmres", "cg"}
    with zoprox.Run(TUNING) as second:
        second.add(table.to_dict("records"))
        second.add(run.evaluations)
        assert len(second.evaluations) == 14
        assert second.result.value == run.result.value
        with pytest.raises(zoprox.InputError, match='"restart" is not given'):
            second.add([run.evaluations[0] | {"restart": None}])
        with pytest.raises(zoprox.InputError, match=r"gmers.*gmres"):
            second.add([run.evaluations[0] | {"solver": "gmers"}])


def test_samples() -> None:
    with zoprox.Run({"x0": [0], "samples": 3}) as run:
        while not run.done:
            for query in run.ask():
                run.tell(query, (query["x1"] - query.sample) ** 2)
    assert run.result.x == pytest.approx([1], abs=1e-5)
    assert {row["sample"] for row in run.evaluations} == {0, 1, 2}


def test_a_late_answer_counts_after_the_end() -> None:
    with zoprox.Run(SPEC | {"workers": 3, "target": 0.01}) as run:
        straggler = run.ask()[-1]
        while not run.done:
            query = next(q for q in run.ask() if q != straggler)
            run.tell(query, bowl(**query))
        run.tell(straggler, -1)
    assert (run.result.value, run.result.x) == (-1, straggler.x)


def test_threads_may_share_a_run() -> None:
    with zoprox.Run({"x0": [1] * 40, "max_evaluations": 200}) as run, ThreadPoolExecutor(4) as pool:
        while not run.done:
            list(pool.map(lambda q: run.tell(q, sum(x**4 for x in q.x)), run.ask()))
        assert all(row["value"] == sum(row[f"x{i + 1}"] ** 4 for i in range(40)) for row in run.evaluations)


def test_the_loop_imports_nothing_heavy() -> None:
    code = "import json, sys, zoprox; zoprox.Run({'x0': [0]}).ask(); print(json.dumps(list(sys.modules)))"
    assert not {"numpy", "scipy", "optuna"} & set(json.loads(subprocess.check_output([sys.executable, "-c", code])))


def test_objectives_by_name_give_a_front_that_another_run_takes() -> None:
    spec = {
        "variables": [{"name": "depth", "choices": [1, 2, 3]}, {"name": "metal", "choices": ["steel", "lead"]}],
        "objectives": [{"name": "mass"}, {"name": "stiffness", "maximize": True}],
        "max_evaluations": 6,
    }
    with zoprox.Run(spec) as run, zoprox.Run(spec) as other:
        while not run.done:
            for q in run.ask():
                run.tell(q, {"mass": q["depth"] + (q["metal"] == "lead"), "stiffness": q["depth"] ** 2})
        other.add(run.evaluations)
        for result in run.result, other.result:
            assert [(p["metal"], p["mass"], p["stiffness"]) for p in result.front] == [
                ("steel", d, d * d) for d in (1, 2, 3)
            ]
            assert result.values == [2, 4]


def test_a_censored_value_stays_one() -> None:
    with zoprox.Run({"x0": [0]}) as run, zoprox.Run({"x0": [0]}) as other:
        run.tell(run.ask()[0], 60, censored=True)
        other.add(run.evaluations)
        assert [(row["value"], row["censored"]) for row in other.evaluations] == [(60, True)]
