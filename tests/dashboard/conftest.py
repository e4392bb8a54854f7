import pytest

from browser import chromium


@pytest.fixture
def page():
    with chromium() as page:
        yield page
