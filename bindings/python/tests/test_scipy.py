import itertools
import math
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, rosen

import zoprox

pytestmark = pytest.mark.usefixtures("no_process_left")


class Counted:
    """Records its points, and raises an error in place of one call."""

    def __init__(self, function: Callable[..., Any], crash_at: int = 0) -> None:
        self.function, self.crash_at, self.calls = function, crash_at, itertools.count(1)
        self.points: list[tuple[float, ...]] = []

    def __call__(self, x: np.ndarray, *args: Any) -> Any:
        if next(self.calls) == self.crash_at:
            raise ZeroDivisionError
        self.points.append(tuple(x))
        value = self.function(x, *args)
        x[:] = math.nan  # it is ours to spoil
        return value


def distance(x: np.ndarray, a: float = 1, b: float = 2.5) -> float:
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


def test_it_is_a_method_of_scipy() -> None:
    f = Counted(rosen)
    found = optimize.minimize(f, [-1.2, 1], method=zoprox.minimize)
    assert isinstance(found, OptimizeResult)
    assert (found.success, found.status, found.nfev) == (True, 0, len(f.points))
    assert found.x == pytest.approx([1, 1], abs=1e-5)
    assert found.fun == rosen(found.x)
    assert zoprox.minimize(rosen, [-1.2, 1]).x.tolist() == found.x.tolist()
    rough = optimize.minimize(rosen, [-1.2, 1], method=zoprox.minimize, tol=1)
    assert (rough.success, rough.result.status) == (True, "tolerance_reached")


@pytest.mark.parametrize(
    "bounds", [[(None, 0.5), (3, None)], Bounds([-np.inf, 3], [0.5, np.inf]), np.array([[-9, 0.5], [3, 9]])]
)
def test_bounds_hold_from_a_start_outside_them(bounds: Any) -> None:
    f = Counted(distance)
    found = optimize.minimize(f, [2, 0], args=(1, 2), method=zoprox.minimize, bounds=bounds)
    assert found.x.tolist() == [0.5, 3]
    assert all(a <= 0.5 and b >= 3 for a, b in f.points)


def test_the_loose_forms_of_arguments() -> None:
    found = zoprox.minimize(lambda x, c: ((x - c) ** 2, 2 * (x - c)), 0, 3, jac=True, bounds=Bounds(0, 9))
    assert found.x == pytest.approx([3])
    spent = zoprox.minimize(rosen, [0, 0], options={"maxfev": 7})
    assert (spent.success, spent.status, spent.nfev) == (False, 1, 7)
    with pytest.warns(RuntimeWarning, match="maxfun"):
        assert zoprox.minimize(rosen, [0, 0], options={"maxfun": 1, "maxiter": 2}).status == 2
    stepped = zoprox.minimize(distance, [0, 0], args=(1.2, 2.5), spec={"variables": [{"step": 1}, {}]})
    assert stepped.x == pytest.approx([1, 2.5])


A = np.array([[1, -2], [-1, -2], [-1, 2]])
B = np.array([2, 6, 2])


@pytest.mark.parametrize(
    "constraints",
    [
        [{"type": "ineq", "fun": lambda x, i: A[i] @ x + B[i], "args": (i,)} for i in range(3)],
        {"type": "ineq", "fun": lambda x: A @ x + B},
        LinearConstraint(A, -B),
        LinearConstraint(sparse.csr_array(A), -B, np.inf),
        NonlinearConstraint(lambda x: A @ x, [-2, -np.inf, -2], np.inf),
        [
            {"type": "eq", "fun": lambda x: A[0] @ x + 2},
            LinearConstraint(A[1:], -B[1:]),
            NonlinearConstraint(sum, -np.inf, np.inf),
        ],
    ],
)
def test_every_form_of_constraint(constraints: Any) -> None:
    """Example 16.4 of Nocedal and Wright."""
    found = optimize.minimize(distance, [2, 0], method=zoprox.minimize, constraints=constraints, bounds=[(0, None)] * 2)
    assert found.success
    assert found.x == pytest.approx([1.4, 1.7], abs=1e-4)
    assert found.maxcv < 1e-5


def test_each_function_is_called_once_a_point_even_across_a_crash() -> None:
    def solve(f: Counted, g: Counted, **more: Any) -> Any:
        limits = [NonlinearConstraint(g, -np.inf, 1), LinearConstraint([[1, 1]], ub=1.2)]  # the start breaks the second
        return zoprox.minimize(f, [2, 2], constraints=limits, **more)

    f, g = Counted(distance), Counted(np.square)
    whole = solve(f, g)
    assert f.points == g.points
    assert len(f.points) == whole.nfev
    assert all(a + b <= 1.2 + 1e-12 for a, b in f.points)
    assert whole.x == pytest.approx([0.2, 1], abs=1e-4)

    again, g = Counted(distance, crash_at=5), Counted(np.square)
    with pytest.raises(ZeroDivisionError):
        solve(again, g, path="run.json")
    assert solve(again, g, path="run.json").x.tolist() == whole.x.tolist()
    assert again.points == g.points == f.points


def test_a_fault_in_the_arguments_costs_no_evaluation() -> None:
    f = Counted(distance)
    limit = {"type": "ineq", "fun": f}
    for fault in (
        {"maxfev": -1},
        {"bounds": [(0, 1)] * 3},
        {"bounds": (0, 1)},
        {"spec": {"sead": 1}},
        {"workers": map},
    ):
        with pytest.raises(zoprox.InputError):
            zoprox.minimize(f, [0, 0], constraints=limit, **fault)
    for constraints in ({"type": "less", "fun": f}, [f], NonlinearConstraint(f, 0, 1, keep_feasible=True)):
        with pytest.raises(zoprox.InputError, match="constraint1"):
            zoprox.minimize(f, [0, 0], constraints=constraints)
    with pytest.raises(zoprox.Error, match="no folder"):
        zoprox.least_squares(f, [0, 0], path="absent/run.json")
    assert f.points == []


def test_an_infeasible_problem_is_no_success() -> None:
    found = zoprox.minimize(distance, [0, 0], constraints={"type": "ineq", "fun": lambda x: -1 - x @ x})
    assert (found.success, found.result.status) == (False, "infeasible")
    assert found.maxcv == pytest.approx(1, abs=1e-3)


def test_callbacks_and_progress(capsys: pytest.CaptureFixture[str]) -> None:
    points: list[np.ndarray] = []
    found = optimize.minimize(rosen, [0, 0], method=zoprox.minimize, callback=points.append, options={"disp": True})
    assert len(points) == found.nit
    assert points[-1] == pytest.approx(found.x)
    assert f"{found.nfev} evaluations" in capsys.readouterr().err

    def stop(intermediate_result: OptimizeResult) -> None:
        assert intermediate_result.fun == rosen(intermediate_result.x)
        if intermediate_result.nit == 3:
            raise StopIteration

    stopped = optimize.minimize(rosen, [0, 0], method=zoprox.minimize, callback=stop)
    assert (stopped.success, stopped.status, stopped.nit) == (False, 99, 3)


def test_workers_do_not_wait_for_a_straggler() -> None:
    calls, overtaken = itertools.count(1), threading.Event()

    def f(x: np.ndarray) -> float:
        call = next(calls)
        if call == 12:
            overtaken.set()
        assert call != 2 or overtaken.wait(60)
        return rosen(x)

    found = zoprox.minimize(f, [0, 0], workers=3)
    assert found.x == pytest.approx([1, 1], abs=1e-4)
    assert found.nfev == next(calls) - 1


def test_a_pool_of_processes() -> None:
    with ProcessPoolExecutor(2) as pool:
        found = zoprox.minimize(rosen, [0, 0], constraints=NonlinearConstraint(np.linalg.norm, 0, 1), executor=pool)
        wide = zoprox.minimize(np.linalg.norm, np.ones(20), executor=pool, maxfev=100)
    assert found.x == pytest.approx([0.7864, 0.6177], abs=1e-3)
    assert wide.fun < 1


def test_one_workers_error_loses_no_other_evaluation() -> None:
    f = Counted(rosen, crash_at=9)
    with pytest.raises(ZeroDivisionError):
        zoprox.minimize(f, [0, 0], workers=4, path="run.json")
    with zoprox.Run(path="run.json") as run:
        assert sorted((row["x1"], row["x2"]) for row in run.evaluations) == sorted(f.points)


def test_it_needs_no_scipy() -> None:
    code = (
        "import sys, zoprox; sys.modules['scipy'] = None; print(zoprox.minimize(lambda x: (x[0] - 2) ** 2, [0]).x[0])"
    )
    assert float(subprocess.check_output([sys.executable, "-c", code])) == pytest.approx(2)


TIMES = np.linspace(0, 4, 20)
MEASURED = 3 * np.exp(-0.7 * TIMES) + 0.05 * np.sin(37 * TIMES) + 2 * (np.arange(20) == 7)


def decay(x: np.ndarray, times: np.ndarray = TIMES, *, measured: np.ndarray = MEASURED) -> np.ndarray:
    return x[0] * np.exp(-x[1] * times) - measured


@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan"])
def test_a_fit_agrees_with_scipys(loss: str) -> None:
    given = {"loss": loss, "f_scale": 0.2, "args": (TIMES,), "kwargs": {"measured": MEASURED}, "x_scale": [2, 1]}
    ours, theirs = zoprox.least_squares(decay, [2, 1], **given), optimize.least_squares(decay, [2, 1], **given)
    assert ours.success
    assert ours.x == pytest.approx(theirs.x, rel=1e-3)
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-6)
    assert ours.fun == pytest.approx(decay(ours.x), abs=1e-9)
    if loss == "linear":
        variance = 2 * theirs.cost / (TIMES.size - 2) * np.linalg.inv(theirs.jac.T @ theirs.jac)
        assert ours.standard_errors == pytest.approx(np.sqrt(np.diag(variance)), rel=0.02)
    else:
        assert (ours.standard_errors is None) == (loss != "huber")


def test_a_fit_may_have_a_loss_of_zoproxs() -> None:
    worst = {"loss": {"name": "linf_norm", "weight": 1}}
    found = zoprox.least_squares(lambda x: x - [1, 2, 10], [0], spec=worst, path="fit.json")
    assert [*found.x, found.cost] == pytest.approx([5.5, 4.5])
    with zoprox.Run(path="fit.json") as run:
        assert run.evaluations[0]["value"] == 10


def test_a_fit_resumes_and_keeps_its_bounds() -> None:
    f, given = Counted(decay), {"bounds": (0, [2.5, np.inf]), "path": Path("fit.json")}
    assert zoprox.least_squares(f, [1, 1], max_nfev=4, **given).status == 0
    with pytest.raises(zoprox.InputError, match="names"):
        zoprox.least_squares(f, [1, 1], loss="cauchy", revise=True, **given)
    found = zoprox.least_squares(f, [1, 1], revise=True, **given)
    assert (found.status, found.nfev, found.active_mask.tolist()) == (1, len(f.points), [1, 0])
    with pytest.raises(ValueError, match="not finite"):
        zoprox.least_squares(lambda x: math.nan, [1])
