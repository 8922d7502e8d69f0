"""The variables of a spec, as far as an Optuna study's trials have shown them."""

import dataclasses
import itertools
import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

Range = FloatDistribution | IntDistribution

# A whole number that decides which parameters there are, as a count of layers does, is listed value by value.
MOST_LISTED = 32


def draw(distribution: BaseDistribution, rng: random.Random) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return rng.choice(distribution.choices)
    assert isinstance(distribution, Range)
    return _at(distribution, rng.random())


def _fit(r: Range, value: float) -> float:
    """Returns the nearest value in a range."""
    if r.step is not None:
        value = r.low + r.step * round((value - r.low) / r.step)
    return min(max(value, r.low), r.high)


def _ends(r: Range) -> tuple[float, float]:
    """Returns a range's ends on its own scale, with room for the ends of a grid to be as wide as the rest."""
    low, high = r.low - (r.step or 0) / 2, r.high + (r.step or 0) / 2
    return (math.log(low), math.log(high)) if r.log else (low, high)


def _at(r: Range, share: float) -> float:
    low, high = _ends(r)
    place = low + share * (high - low)
    return _fit(r, math.exp(place) if r.log else place)


def _share(r: Range, value: float) -> float:
    low, high = _ends(r)
    return ((math.log(value) if r.log else value) - low) / (high - low) if high > low else 0.5


def _shifts(distributions: Sequence[BaseDistribution]) -> bool:
    """Tells a range that depends on other parameters from one that the user has changed, and then kept."""
    spells = [len(list(spell)) for _, spell in itertools.groupby(distributions)]
    return spells[:-1].count(1) > 1


@dataclasses.dataclass
class Parameter:
    """One of a study's parameters. Its levels are Optuna's numbers for its values: the index, for a category."""

    key: str
    """Its name in the spec, where not every text will do."""
    distribution: BaseDistribution
    shifts: bool
    """Its range differs from trial to trial, so its level is the share of the way through that."""
    start: float = 0
    when: dict[str, list[float]] = dataclasses.field(default_factory=dict)
    decides: bool = False

    def levels(self) -> Sequence[int]:
        """Returns its levels, if they are few enough to be conditions."""
        d = self.distribution
        if isinstance(d, CategoricalDistribution):
            return range(len(d.choices))
        if isinstance(d, IntDistribution) and (d.high - d.low) // d.step < MOST_LISTED:
            return range(d.low, d.high + 1, d.step)
        return ()

    def choices(self) -> list[Any] | None:
        """Returns a category's choices as the spec has them. Distinct numbers keep their order by size."""
        if not isinstance(self.distribution, CategoricalDistribution):
            return None
        listed: list[Any] = list(self.distribution.choices)
        if all(type(c) in (int, float) and abs(c) < 2**53 for c in listed) and len(set(listed)) == len(listed):
            return listed
        return [f"choice {k}" for k in range(len(listed))]

    def encode(self, level: float) -> Any:
        choices = self.choices()
        return level if choices is None else choices[int(level)]

    def decode(self, value: Any, asked: BaseDistribution) -> Any:
        choices = self.choices()
        if choices is not None:
            return asked.to_external_repr(choices.index(value))
        assert isinstance(asked, Range)
        return _at(asked, value) if self.shifts else _fit(asked, value)

    def level(self, value: Any, asked: BaseDistribution) -> float:
        return _share(asked, value) if self.shifts and isinstance(asked, Range) else asked.to_internal_repr(value)


class Space:
    """The parameters of some finished trials, by name, and the conditions that explain which trial has which."""

    def __init__(self, trials: Sequence[FrozenTrial]) -> None:
        self.parameters: dict[str, Parameter] = {}
        for name in dict.fromkeys(name for trial in trials for name in trial.params):
            seen = [trial for trial in trials if name in trial.params]
            distributions = [trial.distributions[name] for trial in seen]
            shifts = _shifts(distributions)
            d = FloatDistribution(0, 1) if shifts else distributions[-1]
            if not d.single():
                p = self.parameters[name] = Parameter(f"p{len(self.parameters) + 1}", d, shifts)
                first = p.level(seen[0].params[name], distributions[0])
                p.start = _fit(d, first) if isinstance(d, Range) else first

        # A trial that failed may not have come to all of its parameters.
        points = [(self._levels(t), t.state != TrialState.FAIL) for t in trials]
        names = list(self.parameters)
        for k, name in enumerate(names):
            with_it = [point for point, _ in points if name in point]
            without = [point for point, finished in points if finished and name not in point]
            self._explain(name, names[:k], with_it, without)

    def _levels(self, trial: FrozenTrial) -> dict[str, float]:
        return {
            name: p.level(trial.params[name], trial.distributions[name])
            for name, p in self.parameters.items()
            if name in trial.params
        }

    def _explain(
        self, name: str, earlier: list[str], with_it: list[dict[str, float]], without: list[dict[str, float]]
    ) -> None:
        """Finds conditions that hold in every trial with a parameter, and fail in every trial without it.

        Of equally good ones it takes that on the latest parameter, as an `if` tends to follow what it tests.
        If there are none, the parameter always counts, and the search must learn where it has no effect.
        """
        candidates = {
            parent: sorted({point[parent] for point in with_it})
            for parent in reversed(earlier)
            if without and all(point.get(parent) in self.parameters[parent].levels() for point in with_it)
        }
        when = {}
        while without:
            left = {parent: [p for p in without if p.get(parent) in levels] for parent, levels in candidates.items()}
            parent = min(left, key=lambda parent: len(left[parent]), default=None)
            if parent is None or len(left[parent]) == len(without):
                return
            when[parent], without = candidates[parent], left[parent]
        self.parameters[name].when = when
        for parent in when:
            self.parameters[parent].decides = True

    def variables(self) -> list[dict[str, Any]]:
        return [self._variable(p) for p in self.parameters.values()]

    def _variable(self, p: Parameter) -> dict[str, Any]:
        variable: dict[str, Any] = {"name": p.key, "start": p.encode(p.start)}
        d = p.distribution
        if isinstance(d, Range) and not p.decides:
            variable |= {"lower": d.low, "upper": d.high, "log": d.log, "step": d.step}
        else:
            variable["choices"] = p.choices() or list(p.levels())
        if p.when:
            parents = [(self.parameters[name], levels) for name, levels in p.when.items()]
            variable["when"] = {parent.key: [parent.encode(level) for level in levels] for parent, levels in parents}
        return variable

    def point(self, trial: FrozenTrial) -> Mapping[str, Any] | None:
        """Returns a trial's point, with the start for what it lacks, or None if it failed before it had one."""
        levels, point = self._levels(trial), {}
        for name, p in self.parameters.items():
            needed = all(levels.get(parent) in allowed for parent, allowed in p.when.items())
            if name not in levels and needed and trial.state == TrialState.FAIL:
                return None
            point[p.key] = p.encode(levels.get(name, p.start))
        return point
