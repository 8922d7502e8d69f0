"""The ask and tell loop."""

import contextlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._command import Command, Error, InputError
from ._forms import Layout, Query, Result

if TYPE_CHECKING:
    from typing_extensions import Self


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # not in a forked child
        shutil.rmtree(folder, ignore_errors=True)


class Run:
    """A run of a spec, which is a dict in the form that docs/reference/spec.md describes.

    With a path, the run is saved there as it goes, and resumes if the file is there. The spec may
    then be left out. One that differs from the stored one is an error, unless revise is set.

    Any thread may call it. Close it, or use it in a with statement; its result and its evaluations
    can be read afterwards too.
    """

    __module__ = "zoprox"

    def __init__(
        self, spec: Mapping[str, Any] | None = None, path: str | os.PathLike[str] | None = None, *, revise: bool = False
    ) -> None:
        if not isinstance(spec, Mapping) and (spec is not None or path is None):
            raise InputError('give a spec, which is a dict such as {"x0": [0]}, or the path= of a stored run')
        self._flags = ["--revise"] if revise else []
        if path is None:
            folder = tempfile.mkdtemp(prefix="zoprox-")
            weakref.finalize(self, _remove, folder, os.getpid())
            path = Path(folder, "run.json")
            self._flags.append("--scratch")
        self._path = Path(path).absolute()
        self._last: Any = None
        self._command = Command(self._path, *self._flags)
        self._closer = weakref.finalize(self, self._command.close)
        try:
            self._layout = Layout(self._command.request("open", spec), spec)
        except BaseException:
            with contextlib.suppress(Error):  # the first says more
                self.close()
            raise

    @property
    def done(self) -> bool:
        """Whether the run has stopped. result.status says why."""
        return self._command.done

    def ask(self, after: int = 0) -> list[Query]:
        """Returns the open queries, or those whose ID is above after. They come until they are answered."""
        return [self._layout.query(form) for form in self._command.request("ask", after)["queries"]]

    def tell(self, query: Query | int, outputs: Any = None, **fields: Any) -> None:
        """Answers a query, or the one with that ID.

        outputs is the value; or a sequence of the value, the objectives or the residuals, and then the
        constraints; or a mapping of an answer's fields, or of its objectives by name. Keywords are fields
        too, as in constraints={"stress": 3.2} or censored=True. None, NaN or an infinity is a failure.
        """
        answer = self._layout.answer(outputs, fields)
        self._command.request("tell", {**answer, "id": query.id if isinstance(query, Query) else query})

    def add(self, evaluations: Iterable[Mapping[str, Any]]) -> None:
        """Takes evaluations that the run did not ask for, as rows like those of evaluations.

        They spend no budget, unless one answers an open query. Adding one again is harmless.
        """
        rows = list(evaluations)
        if not all(isinstance(row, Mapping) for row in rows):
            raise InputError('each evaluation must be a mapping; of a DataFrame, give .to_dict("records")')
        self._command.request("add", [self._layout.unasked(row) for row in rows])

    def revise(self, spec: Mapping[str, Any] | None = None) -> None:
        """Goes on under another spec with every evaluation, or without one, after a final status.

        If only limits differ, the run goes on exactly as if it had always had them.
        """
        description = self._command.request("revise", spec)
        if spec is not None:
            self._layout = Layout(description, spec)

    @property
    def result(self) -> Result:
        """The best point so far, at any time."""
        return self._layout.result((self._last or self._read("result"))["result"])

    @property
    def evaluations(self) -> list[dict[str, Any]]:
        """A row for each evaluation in the record, as pandas.DataFrame takes them."""
        return [self._layout.row(form) for form in self._read("record")]

    def _residuals_at(self, x: list[float]) -> list[float] | None:
        answers = (form["answer"] for form in self._read("record") if form["query"]["x"] == x)
        return next((list(map(float, answer["residuals"])) for answer in answers if "residuals" in answer), None)

    def _read(self, verb: str) -> Any:
        if self._closer.alive:
            return self._command.request(verb)
        with contextlib.closing(Command(self._path, *self._flags)) as reader:
            reader.request("read")
            return reader.request(verb)

    def close(self) -> None:
        """Saves the run, and lets other processes have it."""
        try:
            with contextlib.suppress(Error):  # it is closed already, or closing says what is wrong
                self._last = self._command.request("result")
        finally:
            self._closer()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
