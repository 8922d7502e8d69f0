import os
from collections.abc import Iterator
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def _own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_process_left() -> Iterator[None]:
    """Fails a test that ends with a new child, alive or not waited for. It checks only on Linux."""

    def children() -> set[str]:
        return {
            pid for task in Path(f"/proc/{os.getpid()}/task").glob("*/children") for pid in task.read_text().split()
        }

    before = children()
    yield
    assert children() <= before
