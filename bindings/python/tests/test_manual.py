"""Runs the programs in docs/reference/python.md."""

import re
from pathlib import Path
from typing import Any

import pytest

HERE = Path(__file__).parent


def test_the_manuals_programs_print_what_it_says() -> None:
    manual = next(path for path in (HERE / "python.md", HERE / "../../../docs/reference/python.md") if path.exists())
    names: dict[str, Any] = {}
    for program in re.findall(r"(?s)```python\n(.*?)```", manual.read_text(encoding="utf-8")):
        exec(program, names)
    assert names["run"].result.named == {"solver": "gmres", "restart": 20, "drop": pytest.approx(0.02, abs=2e-3)}
    assert names["found"].x == pytest.approx([0.786, 0.618], abs=1e-3)
    assert [*names["fit"].x, *names["fit"].standard_errors] == pytest.approx([0.7, 2.2, 0.79, 0.42], abs=0.01)
    assert names["study"].best_params["depth"] == 8
