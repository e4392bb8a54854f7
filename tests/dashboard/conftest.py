import pytest

from browser import chromium, new_page


@pytest.fixture
def page(request):
    with chromium() as browser:
        yield new_page(browser, paints=bool(request.node.get_closest_marker("paints")))
