"""Prints the package's own time for an evaluation, as that of a whole loop over a method that costs next to none.

Run it where the package is installed: python benchmark.py
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import zoprox

EVALUATIONS = 10_000
SPEC = {"method": "randomsearch", "max_evaluations": EVALUATIONS}


def loop(n: int, path: Path) -> int:
    with zoprox.Run({**SPEC, "x0": [1] * n}, path) as run:
        while not run.done:
            for query in run.ask():
                run.tell(query, abs(query.x[0]) + query.id % 2)
        return run.result.evaluations


def minimize(n: int, path: Path) -> int:
    found = zoprox.minimize(lambda x: abs(x).sum(), [1] * n, path=path, spec=SPEC, callback=lambda x: None)
    return int(found.nfev)


def measure(door: Callable[[int, Path], int], n: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        evaluations = door(n, Path(folder, "run.json"))
        return (time.perf_counter() - start) / evaluations


if __name__ == "__main__":
    for door in (loop, minimize):
        for n in (2, 10, 100):
            print(f"{door.__name__:8} {n:3} variables  {1e3 * measure(door, n):.2f} ms an evaluation")
