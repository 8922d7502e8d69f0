"""scipy.optimize.least_squares, by zoprox."""

import dataclasses
import functools
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _drive
from ._command import InputError
from ._drive import Answer, Vector, Where
from ._forms import Result
from ._run import Run

# As in SciPy, success is positive, 0 is a spent budget, and -2 is a callback's wish.
SUCCESS, SPENT, OTHERWISE, STOPPED = 1, 0, -1, -2

# SciPy's losses that zoprox has no operator for, as functions of a squared residual, each with its inverse.
WARPS: dict[str, tuple[Callable[[Vector], Vector], Callable[[Vector], Vector]]] = {
    "soft_l1": (lambda z: 2 * z / (np.sqrt(1 + z) + 1), lambda rho: rho + rho**2 / 4),
    "cauchy": (np.log1p, np.expm1),
    "arctan": (np.arctan, np.tan),
}


@dataclasses.dataclass(frozen=True)
class Fit:
    """The residuals at one point, each changed so that its square is its loss if that is in WARPS."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]
    loss: str
    scale: float

    def residuals(self, x: Vector) -> Vector:
        return _drive.vector(self.fun(x.copy(), *self.args, **self.kwargs), "what fun returns")

    def answer(self, residuals: Vector) -> Answer:
        if not np.isfinite(residuals).all():
            return {"value": None}
        return {"residuals": self.warp(residuals)}

    def __call__(self, x: Vector) -> Answer:
        return self.answer(self.residuals(x))

    def warp(self, residuals: Vector, back: bool = False) -> Vector:
        if self.loss not in WARPS:
            return residuals
        with np.errstate(all="ignore"):  # an overflow is a failed evaluation
            return np.copysign(self.scale * np.sqrt(WARPS[self.loss][back]((residuals / self.scale) ** 2)), residuals)


def _progress(share: float, result: Result) -> Any:
    cost = share * (result.estimate if math.isnan(result.value) else result.value)
    return _drive.optimize_result(x=np.array(result.x), cost=cost, nfev=result.evaluations, nit=result.iterations)


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Any = None,
    bounds: Any = (-math.inf, math.inf),
    method: str | None = None,
    ftol: float | None = None,
    xtol: float | None = None,
    gtol: float | None = None,
    x_scale: ArrayLike | None = None,
    loss: str = "linear",
    f_scale: float = 1.0,
    diff_step: Any = None,
    tr_solver: Any = None,
    tr_options: Any = None,
    jac_sparsity: Any = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: tuple[Any, ...] = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: int | None = None,
    *,
    seed: int | None = None,
    path: Where = None,
    revise: bool = False,
    executor: Executor | None = None,
    spec: Mapping[str, Any] | None = None,
) -> Any:
    """Fits x to the residuals fun(x, *args, **kwargs), and returns an OptimizeResult with standard_errors.

    It takes the arguments of SciPy's least_squares. Those that steer SciPy's own algorithms are not used:
    jac, method, ftol, xtol, gtol, diff_step, tr_solver, tr_options and jac_sparsity. Every call of fun
    counts against max_nfev. workers and the later arguments are as for minimize.
    """
    if loss not in ("linear", "huber", *WARPS):
        raise InputError(f"loss must be linear, huber, {', '.join(WARPS)}; spec may name a convex one of zoprox's")
    if loss != "linear" and "loss" in (spec or {}):
        raise InputError("there is a loss in spec too; give one of them")
    if not 0 < f_scale < math.inf:
        raise InputError(f"f_scale is {f_scale}; it must be positive and finite")
    start = _drive.vector(x0, "x0")
    limits = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    if len(limits) != 2:
        raise InputError("bounds must be a Bounds, or the pair (lower, upper)")
    lower, upper = (_drive.vector(side, "bounds", start.size) for side in limits)
    variables = _drive.variables(start, lower, upper)
    if x_scale is not None and not isinstance(x_scale, str):  # "jac" asks for what the method does anyway
        for variable, scale in zip(variables, _drive.vector(x_scale, "x_scale", start.size), strict=True):
            variable["scale"] = scale
    workers = _drive.count_workers(executor, workers)
    whole = _drive.extended(
        {"variables": variables, "max_evaluations": max_nfev, "seed": seed, "workers": workers}, spec
    )
    fit = Fit(fun, tuple(args), kwargs or {}, loss, f_scale)
    if loss == "huber":
        whole["loss"] = {"name": "huber", "weight": 1, "delta": f_scale}
    progress = functools.partial(_progress, 1 if whole.get("loss") else 0.5)  # SciPy halves a sum of squares
    if loss in WARPS:  # the stored residuals mean nothing under another loss, so no other run must pass for this one
        for i, variable in enumerate(whole["variables"]):
            variable["name"] = f"{variable.get('name', f'x{i + 1}')} ({loss} {float(f_scale)})"

    first, earlier = None, _drive.stored(path)
    if earlier is None:
        x = _drive.first_point({**whole, "residuals": start.size}, path)
        residuals = fit.residuals(x) if executor is None else executor.submit(fit.residuals, x).result()
        if residuals.size == 0 or not np.isfinite(residuals).all():
            raise InputError("the residuals at the start are empty or not finite")
        first, whole["residuals"] = (x, fit.answer(residuals)), residuals.size
    else:
        whole["residuals"] = earlier._layout.residuals or 1

    watcher = _drive.Watcher(callback, verbose > 0, progress)
    with Run(_drive.widened(whole), path, revise=revise) as run:
        result = _drive.drive(run, fit, first, watcher, executor, workers)
        at_best = run._residuals_at(result.x)
    success = result.status in _drive.SUCCESSES and not watcher.stopped
    spent = result.status in ("max_evaluations", "max_iterations")
    found = progress(result)
    found.update(
        fun=None if at_best is None else fit.warp(np.array(at_best), back=True),
        standard_errors=None if loss in WARPS or not result.standard_errors else np.array(result.standard_errors),
        active_mask=(found.x >= upper).astype(int) - (found.x <= lower),
        success=success,
        status=STOPPED if watcher.stopped else SUCCESS if success else SPENT if spent else OTHERWISE,
        message=watcher.message(result),
        result=result,
    )
    return found
