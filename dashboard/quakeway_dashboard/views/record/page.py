"""Everything that was entered, what was believed at each moment, and the files to hand on."""

from functools import partial

import pandas as pd
import streamlit as st

from quakeway.scenario.wording import clock
from quakeway.service import SUFFIX, now
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.map.maps import show_map
from quakeway_dashboard.parts.response.headline import in_words, show_headline
from quakeway_dashboard.parts.widgets.downloads import offer_file
from quakeway_dashboard.parts.widgets.tables import show_table
from quakeway_dashboard.parts.widgets.text import plain
from quakeway_dashboard.server import service

_FORECASTS = {
    "Situation report, to print": ".html",
    "GeoJSON": ".geojson",
    "GeoPackage": ".gpkg",
    "CSV table": ".csv",
}


def show(incident: Incident) -> None:
    st.subheader("Record", anchor=False)
    then = incident.until(_moment(incident))
    left, right = st.columns([2.2, 1])
    with left.container(gap="xsmall"):
        show_map(then)
    with right:
        if then.has_forecast:
            show_headline(then)
        _exports(incident, then)
    stands = incident.reports
    rows = [
        {
            "No.": entry.number,
            "Entered": clock(entry.logged, incident.scenario),
            "By": entry.author,
            "What": in_words(incident, entry),
            "Who says so": entry.report.author if entry.report else "",
            "Note": entry.report.note if entry.report else "",
            "Superseded or set aside": bool(entry.report) and entry.number not in stands,
        }
        for entry in reversed(incident.log)
    ]
    if rows:
        show_table(pd.DataFrame(rows))


def _moment(incident: Incident) -> int:
    """The last change to count. The slider stays where it is put while reports come in."""
    if not incident.log:
        return 0
    names = {0: "Before any report"} | {
        e.change: f"{e.change}. {clock(e.logged, incident.scenario)}" for e in incident.log
    }
    last, key, state = incident.log[-1].change, f"moment {incident.id}", st.session_state
    slider = f"{key} {last}"

    def moved() -> None:
        state[key] = None if state[slider] == last else state[slider]

    start = last if state.get(key) is None else state[key]
    return int(
        st.select_slider(
            "Replay what was believed",
            list(names),
            start,
            names.__getitem__,
            slider,
            on_change=moved,
        )
    )


def _exports(incident: Incident, then: Incident) -> None:
    is_past = len(then.log) < len(incident.log)
    time = (then.log[-1].logged if then.log else incident.heading.created) if is_past else now()
    files = {
        words: (suffix, partial(then.export, suffix, time))
        for words, suffix in _FORECASTS.items()
        if then.has_forecast
    }
    whole = partial(service().export_incident, incident.id)
    files["The whole incident, to import elsewhere"] = SUFFIX, whole
    when = f", as it stood at {plain(clock(time, incident.scenario))}" if is_past else ""
    st.markdown(f"**Download**{when}")
    for words, (suffix, make) in files.items():
        offer_file(
            words,
            f"quakeway-{incident.id}{suffix}",
            make,
            (incident.id, len(incident.log), len(then.log), then.as_of, then.is_working),
        )
    st.caption("To bring someone into this incident, send them this page's address.")
