import re

from browser import choose, figures, press, see, server, settle


def test_risk_grows_with_age_and_a_retrofit_lowers_it(page, tmp_path):
    with server("aging-bridges", tmp_path) as address:
        page.goto(f"{address}/planning")
        see(page, "Recovery after an earthquake in year 50")
        choose(page, "Retrofit these bridges", "1")
        page.keyboard.press("Escape")
        settle(page)
        press(page, "Work it out")
        see(page, "In year 50, with the retrofit")
        today, aged, retrofitted = (int(re.sub(r"\D", "", each)) for each in figures(page))
        assert today > aged < retrofitted
        assert list((tmp_path / "studies").iterdir())
