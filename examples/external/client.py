#!/usr/bin/env python3
"""Minimises f through `zoprox pipe`, in the current folder. Started again, it goes on."""

import json
import subprocess
from pathlib import Path


def f(a, b):
    return (a - 1) * (a - 1) + 3 * ((b + 2) * (b + 2))


def minimise(f, spec, run="run.json"):
    if not Path(run).exists():
        subprocess.run(["zoprox", "init", run, "--spec", spec], check=True)
    command = ["zoprox", "pipe", run, "--history", "history.csv"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8") as pipe:
        for line in pipe.stdout:
            message = json.loads(line)
            if "result" in message:
                return message["result"]
            if "error" in message:
                raise RuntimeError(message["error"])
            # One answer at a time, so that each is saved. NaN or None is a failed evaluation.
            query = message["queries"][0]
            answer = {"id": query["id"], "value": f(*query["x"])}
            print(json.dumps({"answers": [answer]}), file=pipe.stdin, flush=True)
    raise RuntimeError("zoprox pipe ended without a result")


if __name__ == "__main__":
    print(json.dumps(minimise(f, Path(__file__).with_name("spec.json"))))
