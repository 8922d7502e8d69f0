#!/usr/bin/env python3
"""Minimises f with the package in bindings/python, in the current folder. Started again, it goes on."""

import json
from pathlib import Path

import zoprox


def f(a: float, b: float) -> float:
    return (a - 1) * (a - 1) + 3 * ((b + 2) * (b + 2))


spec = json.loads(Path(__file__).with_name("spec.json").read_text())
with zoprox.Run(spec, path="run.json") as run:
    while not run.done:
        for query in run.ask():
            run.tell(query, f(**query))  # NaN or None is a failed evaluation
    print(json.dumps(run.result.json))
