"""What minimize and least_squares share: the loop over a function, and SciPy's conventions."""

import contextlib
import inspect
import math
import os
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, as_completed, wait
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._command import InputError
from ._forms import Query, Result
from ._run import Run

Vector: TypeAlias = NDArray[np.float64]
Spec: TypeAlias = dict[str, Any]
Answer: TypeAlias = dict[str, Any]
Where: TypeAlias = str | os.PathLike[str] | None

SUCCESSES = ("converged", "tolerance_reached", "target_reached", "fixed")
REDRAW, RELOG = 0.1, 10  # seconds between two lines of progress, on a terminal and in a log


class Found(dict[str, Any]):
    """Stands in for OptimizeResult where SciPy is not installed."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def optimize_result(**fields: Any) -> Any:
    try:
        from scipy.optimize import OptimizeResult
    except ImportError:
        return Found(fields)
    return OptimizeResult(fields)


def vector(values: ArrayLike, name: str, size: int | None = None) -> Vector:
    """Reads a number or a list of them, and repeats one number to a size."""
    array = np.atleast_1d(np.array(values, dtype=np.float64))
    if array.ndim != 1:
        raise InputError(f"{name} has the shape {array.shape}; it must have one dimension")
    if size is not None and array.size not in (1, size):
        raise InputError(f"{name} has {array.size} entries, where {size} are needed")
    return array if size is None else np.resize(array, size)


def sides(lower: float, upper: float) -> dict[str, float]:
    return {
        name: side for name, side, none in (("lower", lower, -math.inf), ("upper", upper, math.inf)) if side != none
    }


def variables(x0: Vector, lower: Vector, upper: Vector) -> list[dict[str, Any]]:
    return [{"start": x, **sides(low, high)} for x, low, high in zip(x0, lower, upper, strict=True)]


def extended(spec: Spec, more: Mapping[str, Any] | None) -> Spec:
    """Adds the caller's fields to a spec, and those of their "variables" to each variable."""
    more = dict(more or {})
    extras = more.pop("variables", None) or [{}] * len(spec["variables"])
    if len(extras) != len(spec["variables"]):
        raise InputError(f"spec has {len(extras)} variables, but x0 has {len(spec['variables'])}")
    for name in ("x0", "constraints", "residuals", "samples"):
        if name in more:
            raise InputError(f"spec cannot set {name!r} here; zoprox.Run takes any spec")
    given = {name: value for name, value in spec.items() if value is not None}
    return {**given, **more, "variables": [{**v, **extra} for v, extra in zip(spec["variables"], extras, strict=True)]}


def count_workers(executor: Executor | None, workers: int | None) -> int | None:
    if callable(workers):
        raise InputError("workers is a number here; give a pool as executor=, such as a ProcessPoolExecutor")
    if workers == -1:
        return os.cpu_count()
    if workers is None and executor is not None:
        workers = getattr(executor, "_max_workers", None)
        if workers is None:
            raise InputError("give workers=, the number of evaluations that the executor can run at once")
    return None if workers == 1 else workers


def widened(spec: Spec) -> Spec:
    """Gives the workers as a width too, to a method that keeps its batches and can fill them."""
    if not spec.get("workers") or spec.get("method") not in (None, "auto", "quasinewton"):
        return spec
    with Run(spec) as run:
        batches = run._layout.batches
    return {**spec, "options": {"width": spec["workers"], **(spec.get("options") or {})}} if batches else spec


def stored(path: Where) -> Run | None:
    """Returns the run at path, closed, if there is one."""
    if path is None or not Path(path).exists():
        return None
    with Run(path=path) as run:
        return run


def first_point(spec: Spec, path: Where) -> Vector:
    """Returns the start as the run will ask it, within its linear constraints and on its steps.

    A spec must count the outputs, which only an evaluation shows. So that none is wasted, this
    tries a spec like it first, in the folder that must take the checkpoint.
    """
    with contextlib.ExitStack() as stack:
        if path is not None and Path(path).parent.is_dir():
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=Path(path).parent)), "run.json")
        run = stack.enter_context(Run(spec, path))
        return np.array(next(iter(run.ask()), run.result).x)


class Watcher:
    """Shows progress, and calls a callback in either of SciPy's forms after each iteration."""

    def __init__(self, callback: Callable[..., Any] | None, show: bool, convert: Callable[[Result], Any]) -> None:
        self.stopped = False
        self._callback, self._show, self._convert = callback, show, convert
        self._iterations: int | None = None
        self._drawn = -math.inf
        terminal = show and sys.stderr.isatty()
        self._pause, self._end = REDRAW if terminal else RELOG, "\r" if terminal else "\n"
        self._wants_result = False
        if callback is not None:
            with contextlib.suppress(ValueError):  # a built-in may have no signature
                self._wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}

    def watch(self, run: Run) -> None:
        due = self._show and time.monotonic() >= self._drawn + self._pause
        if self._callback is None and not due:
            return
        result = run.result
        if due:
            self._draw(result, self._end)
        before, self._iterations = self._iterations, result.iterations
        if self._callback is None or before in (None, result.iterations) or self.stopped:
            return
        try:
            if self._wants_result:
                self._callback(intermediate_result=self._convert(result))
            else:
                self._callback(np.array(result.x))
        except StopIteration:
            self.stopped = True

    def finish(self, result: Result) -> None:
        if self._show:
            self._draw(result, f"\n{self.message(result)}\n")

    def message(self, result: Result) -> str:
        return "`callback` raised `StopIteration`." if self.stopped else result.message

    def _draw(self, result: Result, end: str) -> None:
        self._drawn = time.monotonic()
        line = f"{result.evaluations} evaluations, {result.failures} failed, best {result.estimate:<16.9g}"
        print(line, end=end, file=sys.stderr, flush=True)


def drive(
    run: Run,
    evaluate: Callable[[Vector], Answer],
    first: tuple[Vector, Answer] | None,
    watcher: Watcher,
    executor: Executor | None,
    workers: int | None,
) -> Result:
    """Answers the run's queries until it ends or the watcher stops it. first is an evaluation made already."""
    watcher.watch(run)
    if first is not None:
        x, answer = first
        query = next((q for q in run.ask() if q.x == x.tolist()), None)
        if query is not None:
            run.tell(query, answer)
            watcher.watch(run)
        elif not run.done:
            run.add([{"x": x, **answer}])
    with contextlib.ExitStack() as stack:
        if executor is None and workers is not None:
            executor = stack.enter_context(ThreadPoolExecutor(workers))
        told = _in_turn(run, evaluate) if executor is None else _at_once(run, evaluate, executor, workers or 1)
        stack.callback(told.close)
        for _ in told:
            watcher.watch(run)
            if watcher.stopped:
                break
    result = run.result
    watcher.finish(result)
    return result


def _in_turn(run: Run, evaluate: Callable[[Vector], Answer]) -> Generator[None, None, None]:
    while not run.done:
        for query in run.ask():
            run.tell(query, evaluate(np.array(query.x)))
            yield
            if run.done:
                return


def _at_once(
    run: Run, evaluate: Callable[[Vector], Answer], executor: Executor, workers: int
) -> Generator[None, None, None]:
    """Yields after each answer. However it ends, it first waits for the evaluations under way and tells them."""
    running: dict[Future[Answer], Query] = {}
    waiting: deque[Query] = deque()
    last = 0
    try:
        while running or not run.done:  # an answer after the end may let the run go on
            if not waiting:
                waiting.extend(run.ask(after=last))
            while waiting and len(running) < workers and not run.done:
                query = waiting.popleft()
                running[executor.submit(evaluate, np.array(query.x))], last = query, query.id
            future = min(wait(running, return_when=FIRST_COMPLETED).done, key=lambda f: running[f].id)
            run.tell(running[future], future.result())
            del running[future]
            yield
    finally:
        for future in as_completed([f for f in running if not f.cancel()]):
            if future.exception() is None:
                with contextlib.suppress(InputError):  # the error on its way out, most likely
                    run.tell(running[future], future.result())
