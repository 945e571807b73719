"""The examples in docstrings write to the current folder, so each gets one of its own."""

import pytest


@pytest.fixture(autouse=True)
def folder_for_examples(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
        monkeypatch.delenv("PHASELAB_OUTPUTS", raising=False)
