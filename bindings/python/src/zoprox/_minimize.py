"""scipy.optimize.minimize, by zoprox."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _drive
from ._command import InputError
from ._constraints import Limited, read_bounds, read_constraints
from ._drive import Answer, Vector, Where
from ._forms import Result
from ._run import Run

# 0 is success and 99 a callback's wish, as in SciPy.
LIMITS, OTHERWISE, STOPPED = {"max_evaluations": 1, "max_iterations": 2}, 3, 99


@dataclasses.dataclass(frozen=True)
class Simulation:
    """The objective and the constraints at one point. It is a class so that another process can take it."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    with_gradient: bool
    limited: list[Limited]

    def parts(self, x: Vector) -> tuple[float, list[Vector]]:
        returned = self.fun(x.copy(), *self.args)
        value = np.array(returned[0] if self.with_gradient else returned, dtype=np.float64)
        if value.size != 1:
            raise InputError(f"the objective must return one number, not {value.size}; least_squares takes residuals")
        return value.item(), [constraint(x) for constraint in self.limited]

    def __call__(self, x: Vector) -> Answer:
        return _answer(*self.parts(x))


def _answer(value: float, parts: list[Vector]) -> Answer:
    outputs = [float(v) for part in parts for v in part]
    if not all(map(math.isfinite, outputs)):
        return {"value": None}
    return {"value": value, "constraints": outputs}


def _progress(result: Result) -> Any:
    # Under noise, x may be a point that was not itself evaluated.
    fun = result.estimate if math.isnan(result.value) else result.value
    return _drive.optimize_result(
        x=np.array(result.x), fun=fun, nfev=result.evaluations, nit=result.iterations, maxcv=result.violation
    )


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    disp: bool = False,
    seed: int | None = None,
    path: Where = None,
    revise: bool = False,
    executor: Executor | None = None,
    workers: int | None = None,
    spec: Mapping[str, Any] | None = None,
    **unknown: Any,
) -> Any:
    """Minimises fun(x, *args), and returns an OptimizeResult. It also serves as SciPy's method=.

    The arguments up to options are SciPy's. Derivatives are not used, and tol is in the units of fun.
    The later ones may stand in options too:

    maxfev, maxiter: limits on evaluations and iterations; by default none.
    disp: show progress on standard error.
    path, revise: the checkpoint, as for Run.
    executor, workers: evaluate so many points at once, on threads unless there is an executor.
    spec: further fields of the spec, such as {"options": {"global": True}}.
    """
    if options:
        given = {name: value for name, value in locals().items() if name not in ("options", "unknown")}
        return minimize(**{**given, **unknown, **options})
    ignored = [name for name, value in unknown.items() if value is not None]  # SciPy may add arguments
    if ignored:
        warnings.warn(f"zoprox.minimize ignores the unknown options {', '.join(ignored)}", RuntimeWarning, stacklevel=2)

    start = _drive.vector(x0, "x0")
    lower, upper = read_bounds(bounds, start.size)
    linear, limited = read_constraints(constraints, start.size)
    workers = _drive.count_workers(executor, workers)
    own = {
        "variables": _drive.variables(np.clip(start, lower, upper), lower, upper),
        "linear": linear or None,
        "tolerance": tol,
        "max_evaluations": maxfev,
        "max_iterations": maxiter,
        "seed": seed,
        "workers": workers,
    }
    whole = _drive.extended(own, spec)
    simulate = Simulation(fun, args if isinstance(args, tuple) else (args,), jac is True, limited)

    first = None
    if limited:
        earlier = _drive.stored(path)
        if earlier is None:
            x = _drive.first_point({**whole, "constraints": [{"lower": 0}] * len(limited)}, path)
            value, parts = simulate.parts(x) if executor is None else executor.submit(simulate.parts, x).result()
            first, counts = (x, _answer(value, parts)), [part.size for part in parts]
        else:
            counts = [constraint.count(earlier._layout.constraints) or 1 for constraint in limited]
        whole["constraints"] = [e for c, count in zip(limited, counts, strict=True) for e in c.entries(count)]

    watcher = _drive.Watcher(callback, bool(disp), _progress)
    with Run(_drive.widened(whole), path, revise=revise) as run:
        result = _drive.drive(run, simulate, first, watcher, executor, workers)
    success = result.status in _drive.SUCCESSES and not watcher.stopped
    found = _progress(result)
    found.update(
        success=success,
        status=STOPPED if watcher.stopped else 0 if success else LIMITS.get(result.status, OTHERWISE),
        message=watcher.message(result),
        result=result,
    )
    return found
