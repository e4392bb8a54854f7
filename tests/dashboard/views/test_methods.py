from playwright.sync_api import expect

from browser import go_to, open_dashboard, see, server, settle


def test_the_methods_agree_on_the_open_scenario(page, tmp_path):
    with server("four-cities", tmp_path) as address:
        open_dashboard(page, address)
        go_to(page, "Prepare", "Methods")
        exact = page.get_by_role("row").filter(has=page.get_by_text("Exact", exact=True))
        expect(exact).to_have_count(7)
        assert len({row.get_by_text("%").inner_text() for row in exact.all()}) == 1
        see(page, "it takes one place at a time")

        page.get_by_role("combobox", name="Who must reach a hub").fill("B")
        page.keyboard.press("Enter")
        settle(page)
        see(page, "Approximate, may be too low")
        assert page.get_by_test_id("stPlotlyChart").count() == 2
