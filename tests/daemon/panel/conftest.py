import os

import pytest

from scripts.rigs.browser import browsers, chromium_path


@pytest.fixture(scope="module")
def browser():
    if chromium_path() is None:
        assert not os.environ.get("CI"), "chromium is missing"
        pytest.skip("chromium is not installed")
    with browsers(1) as [browser]:
        yield browser
