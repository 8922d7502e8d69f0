"""Minimise a costly function in few evaluations, and lose none.

Run is the ask and tell loop. minimize and least_squares follow SciPy, and zoprox.optuna has a sampler.
"""

import importlib
from typing import TYPE_CHECKING

from ._command import Error, InputError
from ._forms import Query, Result
from ._run import Run

__all__ = ["Error", "InputError", "Query", "Result", "Run", "least_squares", "minimize"]

if TYPE_CHECKING:
    from . import optuna as optuna
    from ._least_squares import least_squares
    from ._minimize import minimize
else:

    def __getattr__(name: str) -> object:
        """Imports NumPy, SciPy and Optuna only for those who use them."""
        if name == "optuna":
            return importlib.import_module(".optuna", __name__)
        if name in ("least_squares", "minimize"):
            return getattr(importlib.import_module(f"._{name}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
