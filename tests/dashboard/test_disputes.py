from playwright.sync_api import expect

from browser import (
    choose,
    find,
    new_page,
    open_dashboard,
    press,
    see,
    server,
    settle,
)


def route_seen_by_a_colleague(browser, address):
    page = new_page(browser)
    page.goto(f"{address}/decisions")
    press(page, "Safest route", "tab")
    choose(page, "From", "Sylmar")
    see(page, "Of all routes from Sylmar")
    settle(page)
    return page.locator(".st-key-directions")


def test_standing_then_down(page, tmp_path):
    page.set_viewport_size({"width": 1366, "height": 768})
    with server("san-fernando-valley", tmp_path) as address:
        open_dashboard(page, address)
        find(page, "B021")
        page.get_by_label("Who says so").fill("Patrol 4")
        page.get_by_label("When was it seen?").first.fill("2025-01-17 04:31")
        press(page, "It is standing")
        route = route_seen_by_a_colleague(page.context.browser, address)
        before = route.text_content()
        press(page, "It is down")
        see(page, "Chance closed: 100%")
        dispute = page.locator(".st-key-dispute-0")
        expect(dispute).to_be_in_viewport(ratio=1)
        for words in ("is standing", "Patrol 4", "2025-01-17", "is down", "taken to be closed"):
            expect(dispute).to_contain_text(words)
        expect(route).not_to_have_text(before)
        expect(route).to_contain_text("Arrive at")
        press(page, "Report 2 was wrong")
        expect(dispute).to_have_count(0)
        expect(route).to_have_text(before)
