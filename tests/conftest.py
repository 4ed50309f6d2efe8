import gc
import warnings

import pytest

pytest.register_assert_rewrite("page_support")

# Tests make components only to see them refused, and Amaranth warns whenever such a one is collected.
_NEVER_USED = ".* created but never used"


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", f"ignore:{_NEVER_USED}")


def pytest_sessionfinish():
    """pytest collects the last of them when its filters are gone."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NEVER_USED)
        gc.collect()


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """Start without the user's cache, and leave it alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OUTVOTE_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv(
            "OUTVOTE_PROGRESS", "0"
        )  # what a test prints must not depend on the speed of the machine
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Commands write their run folders under the working directory."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    from support import tool

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"), args=["--disable-quic"])
