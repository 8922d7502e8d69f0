"""Runs the Python programs of the guide and the README."""

import re
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.mark.parametrize("page", ["docs/guide/languages.md", "README.md"])
def test_the_programs_print_what_the_page_shows(page: str, capsys: pytest.CaptureFixture[str]) -> None:
    copy = HERE / Path(page).name  # outside a checkout, the pages lie beside the tests
    text = (copy if copy.exists() else HERE / "../../.." / page).read_text(encoding="utf-8")
    examples = re.findall(r"(?s)```python\n(.*?)```\n\n```text\n(.*?)```", text)
    assert len(examples) == text.count("```python\n") > 0
    for program, shown in examples:
        exec(program, {})
        assert capsys.readouterr().out == shown
