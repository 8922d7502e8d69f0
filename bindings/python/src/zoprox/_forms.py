"""Queries, results and rows, from the command's JSON and back."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ._command import InputError


class Query(Mapping[str, Any]):
    """A point to evaluate, as a mapping from the name of each variable that matters to its value.

    x has a number for every variable. sample is the term or seed to evaluate, or None without samples.
    """

    __module__ = "zoprox"

    def __init__(self, id: int, x: list[float], sample: int | None, named: dict[str, Any]) -> None:
        self.id, self.x, self.sample, self._named = id, x, sample, named

    def __getitem__(self, name: str) -> Any:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Query):
            return (self.id, self.x, self.sample) == (other.id, other.x, other.sample)
        return super().__eq__(other)

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"Query(id={self.id}, {'' if self.sample is None else f'sample={self.sample}, '}{self._named})"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Result:
    """Where a run stands. docs/reference/results.md explains the fields; a number that is not known is NaN."""

    status: str
    value: float
    named: dict[str, Any]
    x: list[float]
    done: bool
    message: str
    evaluations: int
    failures: int
    iterations: int
    estimate: float
    uncertainty: float
    noise: float
    constraints: list[float]
    violation: float
    standard_errors: list[float]
    censored: bool
    values: list[float]
    front: list[dict[str, Any]]
    """With several objectives, a row for each point of the trade-off, as pandas.DataFrame takes them."""
    json: dict[str, Any] = dataclasses.field(repr=False)
    """All that `zoprox status --json` prints."""


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _numbers(values: Iterable[float | None]) -> list[float]:
    return [_number(v) for v in values]


class Layout:
    """The variables and outputs of one problem."""

    def __init__(self, description: Mapping[str, Any], spec: Mapping[str, Any] | None) -> None:
        self.names: list[str] = description["names"]
        self.columns: dict[str, str] = dict(zip(self.names, description["columns"], strict=True))
        self.constraints: list[str] = description["constraints"] or []
        self.objectives: list[str] = description["objectives"] or []
        self.residuals: int = description["residuals"]
        self.batches: bool = description["batches"]
        # JSON has one kind of number, where a learner may tell 1 from 1.0.
        self._types: dict[str, Callable[[Any], Any]] = {
            name: int if whole else float for name, whole in zip(self.names, description["whole"], strict=True)
        }
        self._listed = {
            name: {choice: choice for choice in variable["choices"]}
            for name, variable in zip(self.names, (spec or {}).get("variables") or (), strict=False)
            if variable.get("choices") is not None
        }

    def _named(self, form: Mapping[str, Any]) -> dict[str, Any]:
        if "named" not in form:
            return {name: self._types[name](v) for name, v in zip(self.names, form["x"], strict=True)}
        return {
            name: v if isinstance(v, str | bool) else self._listed.get(name, {}).get(v, self._types[name](v))
            for name, v in form["named"].items()
        }

    def query(self, form: Mapping[str, Any]) -> Query:
        return Query(form["id"], _numbers(form["x"]), form.get("sample"), self._named(form))

    def result(self, form: dict[str, Any]) -> Result:
        fields = {key: form[key] for key in ("status", "done", "message", "evaluations", "failures", "iterations")}
        fields |= {key: _numbers(form.get(key, ())) for key in ("x", "constraints", "standard_errors", "values")}
        fields |= {key: _number(form.get(key, 0)) for key in ("value", "uncertainty", "noise", "violation")}
        fields["censored"] = form.get("censored", False)
        fields["front"] = [self.row({"query": point, "answer": point}) for point in form.get("front", ())]
        return Result(
            **fields, estimate=_number(form.get("estimate", form["value"])), named=self._named(form), json=form
        )

    def row(self, form: Mapping[str, Any]) -> dict[str, Any]:
        query, answer = form["query"], form["answer"]
        named = self._named(query)
        row = {"id": query["id"] or None, **{self.columns[name]: named.get(name) for name in self.names}}
        if "sample" in query:
            row["sample"] = query["sample"]
        if not self.objectives:
            row["value"] = _number(form["value"])
        for field, names in self._lists():
            row.update(zip(names, _numbers(answer.get(field) or [None] * len(names)), strict=True))
        if self.residuals:
            row["residuals"] = _numbers(answer.get("residuals", ()))
        return row | ({"censored": True} if answer.get("censored") else {})

    def _lists(self) -> list[tuple[str, list[str]]]:
        """The fields of an answer whose entries have names."""
        return [("values", self.objectives), ("constraints", self.constraints)]

    def unasked(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """The inverse of row. pandas gives NaN back for the None of a variable that did not matter."""
        form = {key: None if isinstance(v, float) and math.isnan(v) else v for key, v in row.items()}
        for field, names in self._lists():
            if names and all(name in form for name in names):
                form[field] = [form.pop(name) for name in names]
        return self.answer(form, {})

    def answer(self, outputs: Any, fields: dict[str, Any]) -> dict[str, Any]:
        outputs = outputs.tolist() if hasattr(outputs, "tolist") else outputs
        if isinstance(outputs, Mapping) and self.objectives and outputs.keys() >= set(self.objectives):
            answer = self.unasked(outputs) | fields
        elif isinstance(outputs, Mapping):
            answer = {**outputs, **fields}
        elif isinstance(outputs, list | tuple):
            answer = self._split(list(outputs), 0 if "constraints" in fields else len(self.constraints)) | fields
        elif outputs is None:
            answer = fields if fields.keys() - {"constraints", "censored"} else {"value": None, **fields}
        else:
            answer = {"residuals" if self.residuals == 1 else "value": outputs, **fields}
        for field, names in self._lists():
            given = answer.get(field)
            if isinstance(given, Mapping):
                if given.keys() != set(names):
                    raise InputError(f"the answer has the {field} {list(given)}, but the problem has {names}")
                answer[field] = [given[name] for name in names]
        return answer

    def _split(self, row: list[Any], constraints: int) -> dict[str, Any]:
        """Reads the value, the objectives or the residuals, and then so many constraints."""
        cut = max(len(row) - constraints, 0)
        answer: dict[str, Any] = {"constraints": row[cut:]} if constraints else {}
        if self.residuals:
            return answer | {"residuals": row[:cut]}
        return answer | ({"value": row[0]} if cut == 1 and not self.objectives else {"values": row[:cut]})
