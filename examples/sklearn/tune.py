"""Tunes a support vector classifier on scikit-learn's wine data, with the zoprox package.

    pip install ../../bindings/python scikit-learn
    python3 tune.py run.json

It prints the result. Stop it at any time: the same command goes on from the checkpoint.
"""

import json
import sys
import warnings

from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectKBest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

import zoprox

SPEC = {
    "variables": [
        {"name": "kernel", "choices": ["rbf", "poly", "sigmoid"]},
        {"name": "degree", "choices": [1, 2, 3], "start": 3, "when": {"kernel": ["poly"]}},
        {"name": "C", "start": 1, "lower": 0.01, "upper": 1e4, "log": True},
        {"name": "gamma", "start": 0.1, "lower": 1e-7, "upper": 10, "log": True},
        {"name": "features", "start": 13, "lower": 1, "upper": 13, "step": 1},
    ],
    "maximize": True,
    "options": {"global": True},
    "max_evaluations": 40,
    "seed": 1,
}

warnings.simplefilter("ignore", ConvergenceWarning)
SAMPLES, CLASSES = load_wine(return_X_y=True)


def accuracy(features: int, **settings: str | float) -> float:
    # The settings hold degree only where it matters. Some take very long on these unscaled features, hence max_iter.
    # A variable with a step of 1 arrives as an int, which k must be.
    model = make_pipeline(SelectKBest(k=features), SVC(**settings, max_iter=20_000))
    return cross_val_score(model, SAMPLES, CLASSES, cv=3).mean()


def main(path: str) -> None:
    with zoprox.Run(SPEC, path) as run:
        while not run.done:
            for query in run.ask():
                run.tell(query, accuracy(**query))
    print(json.dumps(run.result.json))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
