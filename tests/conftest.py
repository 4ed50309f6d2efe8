import pytest

pytest.register_assert_rewrite("page_support")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """Start without the user's cache, and leave it alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OUTVOTE_CACHE", str(tmp_path_factory.mktemp("cache")))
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
