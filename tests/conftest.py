import pytest


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Commands write their run folders under the working directory."""
    monkeypatch.chdir(tmp_path)
