"""SciPy's forms of bounds and constraints, in a spec's terms."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._command import InputError
from ._drive import Vector, sides, vector


def read_bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    """Takes a Bounds, or a pair for each variable with None for no bound."""
    if bounds is None:
        lower, upper = [-math.inf], [math.inf]
    elif hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    else:
        pairs = list(bounds)
        if not all(hasattr(pair, "__len__") and len(pair) == 2 for pair in pairs):
            raise InputError("bounds must be a Bounds, or a (lower, upper) pair for each variable")
        lower = [-math.inf if low is None else np.asarray(low).item() for low, _ in pairs]
        upper = [math.inf if high is None else np.asarray(high).item() for _, high in pairs]
    return vector(lower, "bounds", n), vector(upper, "bounds", n)


@dataclasses.dataclass(frozen=True)
class Limited:
    """A function whose outputs must end between limits. Each limit is one number, or one for each output."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Vector
    upper: Vector

    def __call__(self, x: Vector) -> Vector:
        """Returns the outputs that have a limit."""
        values = np.array(self.function(x.copy(), *self.args), dtype=np.float64).ravel()
        if self.lower.size not in (1, values.size):
            if not np.isfinite(values).all():
                return np.full(self._limits(self.lower.size).sum(), math.nan)
            raise InputError(f"{self.name} has {values.size} outputs, but {self.lower.size} limits")
        return values[self._limits(values.size)]

    def _limits(self, size: int) -> NDArray[np.bool_]:
        return np.resize((self.lower != -math.inf) | (self.upper != math.inf), size)

    def entries(self, count: int) -> list[dict[str, Any]]:
        """Returns the spec's constraints for the count outputs that a call returns."""
        limits = [limit for limit in map(sides, self.lower, self.upper) if limit]
        return [{"name": f"{self.name}.{k + 1}", **limits[k % len(limits)]} for k in range(count if limits else 0)]

    def count(self, names: Sequence[str]) -> int:
        """Counts its entries among those of a stored run."""
        return sum(name.startswith(f"{self.name}.") for name in names)


def read_constraints(constraints: Any, n: int) -> tuple[list[dict[str, Any]], list[Limited]]:
    """Takes dicts, LinearConstraint and NonlinearConstraint, alone or in a list. It returns the linear ones apart."""
    if isinstance(constraints, Mapping) or hasattr(constraints, "lb"):
        constraints = [constraints]
    linear, limited = [], []
    for k, c in enumerate(() if constraints is None else constraints):
        name = f"constraint{k + 1}"
        if isinstance(c, Mapping):
            kind = str(c.get("type")).lower()
            if kind not in ("eq", "ineq") or "fun" not in c:
                raise InputError(f"{name} needs a 'fun', and a 'type' that is 'eq' or 'ineq'")
            upper = np.array([0 if kind == "eq" else math.inf])
            limited.append(Limited(name, c["fun"], tuple(c.get("args", ())), np.zeros(1), upper))
        elif hasattr(c, "fun"):
            if np.any(getattr(c, "keep_feasible", False)):
                raise InputError(f"{name} cannot be kept feasible, as only an evaluation shows it; drop keep_feasible")
            size = max(np.size(c.lb), np.size(c.ub))
            limited.append(Limited(name, c.fun, (), vector(c.lb, name, size), vector(c.ub, name, size)))
        elif hasattr(c, "lb"):  # a Bounds has no matrix
            matrix = getattr(c, "A", np.eye(n))
            rows = np.atleast_2d(matrix.toarray() if hasattr(matrix, "toarray") else np.asarray(matrix))
            limits = map(sides, vector(c.lb, name, len(rows)), vector(c.ub, name, len(rows)))
            linear += [{"coefficients": row, **limit} for row, limit in zip(rows, limits, strict=True) if limit]
        else:
            raise InputError(f"{name} is not a dict, a LinearConstraint or a NonlinearConstraint")
    return linear, limited
