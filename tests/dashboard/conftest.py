import pytest

from browser import chromium, new_page


@pytest.fixture
def page(request):
    with chromium() as browser:
        page = new_page(browser, paints=bool(request.node.get_closest_marker("paints")))
        page.on("pageerror", lambda error: print("In the page:", error))
        yield page
        print("Unanswered requests:", sorted(page.unanswered))  # shown if the test failed
