"""Go, the command, Python and C ask the same queries, and go on from each other's checkpoints.

ZOPROX_GO_TURNS and ZOPROX_C_TURNS name builds of bindings/internal/turns and bindings/c/test/turns.c.
"""

import functools
import json
import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

import zoprox
from zoprox._command import find_command

# bindings/internal/turns has this problem in Go.
SPEC = {
    "variables": [
        {"name": "a", "start": -1.2, "lower": -2, "upper": 2},
        {"name": "b", "start": 1, "lower": -2, "upper": 2},
    ],
    "options": {"global": True},
    "max_evaluations": 32,
    "seed": 7,
}

Turns = list[list[float]]


def rosenbrock(a: float, b: float) -> float:
    valley = b - a * a
    return 100 * (valley * valley) + (1 - a) * (1 - a)


def by_python(path: str, count: int) -> Turns:
    turns = []
    with zoprox.Run(SPEC, path) as run:
        for _ in range(count):
            query = run.ask()[0]
            run.tell(query, rosenbrock(**query))
            turns.append([query.id, *query.x])
    return turns


def by_command(path: str, count: int) -> Turns:
    def command(*args: str, given: object = None) -> bytes:
        return subprocess.check_output([find_command(), *args], input=json.dumps(given).encode())

    if not Path(path).exists():
        command("init", path, "--spec", "-", given=SPEC)
    turns = []
    for _ in range(count):
        query = json.loads(command("ask", path, "--max", "1"))
        command("tell", path, given={"id": query["id"], "value": rosenbrock(*query["x"])})
        turns.append([query["id"], *query["x"]])
    return turns


def by_program(variable: str, path: str, count: int) -> Turns:
    if variable not in os.environ:
        pytest.skip(f"{variable} is not set")
    lines = subprocess.check_output([os.environ[variable], path, str(count), json.dumps(SPEC)]).splitlines()
    return [json.loads(line) for line in lines]


DOORS: list[Callable[[str, int], Turns]] = [
    functools.partial(by_program, "ZOPROX_GO_TURNS"),
    by_command,
    by_python,
    functools.partial(by_program, "ZOPROX_C_TURNS"),
]


def test_every_door_asks_the_same_queries() -> None:
    want = DOORS[0]("go.json", 32)
    assert len(want) == 32
    for k in range(len(DOORS)):
        assert DOORS[k](f"alone{k}.json", 32) == want
        relay = DOORS[k:] + DOORS[:k]
        assert [turn for door in relay + relay[::-1] for turn in door(f"relay{k}.json", 4)] == want
        with zoprox.Run(SPEC, f"relay{k}.json") as run:
            assert [[row["id"], row["a"], row["b"]] for row in run.evaluations] == want
