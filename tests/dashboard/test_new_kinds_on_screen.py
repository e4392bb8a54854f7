"""A kind of report that the dashboard has never heard of is offered on it."""

import os

from browser import find, open_dashboard, press, see, server
from support import ROOT


def test_a_new_kind_has_its_buttons_and_its_form(page, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import invented_kinds\ninvented_kinds.declare()\n")
    paths = [str(tmp_path), str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(filter(None, paths)))
    with server("four-cities", tmp_path) as address:
        open_dashboard(page, address)
        find(page, "b1")
        page.get_by_label("Sag, m").fill("1.5")
        press(page, "A drone saw a span lost")
        see(page, "has lost a span")
        see(page, "Reported down")

        page.get_by_role("tab", name="Earthquake", exact=True).click()
        page.get_by_text("Rain", exact=True).click()
        see(page, "Rain, mm")
