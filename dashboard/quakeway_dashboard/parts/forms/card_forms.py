"""The fields and buttons on a card, with which the chosen thing is reported."""

from collections.abc import Mapping
from functools import partial

import streamlit as st

from quakeway.finding.finder import Match
from quakeway.scenario.ground import stretch_id
from quakeway.scenario.measures import DAMAGE_STATES
from quakeway.scenario.reports import RoadReport
from quakeway.scenario.wording import located
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.forms import drafts
from quakeway_dashboard.parts.widgets.text import action_button, plain

_BAD, _GOOD = ":material/close:", ":material/check:"


def show_form(incident: Incident, match: Match) -> None:
    drafts.show_fields(incident, match)
    _FORMS[match.kind](incident, match)


def _button(
    incident: Incident,
    match: Match,
    words: str,
    cells: Mapping[str, object],
    icon: str | None = None,
) -> None:
    """The key names the thing, so a press never reports on one that was not on screen."""
    save = partial(drafts.save, incident, match, cells)
    style = {_BAD: "bad", _GOOD: "good"}.get(icon or "", "plain")
    action_button(
        words,
        f"{style}-news {words} {match.id}",
        f"card {match.id}",
        save,
        f"Saved: {words[0].lower()}{words[1:]}.",
        icon=icon,
        width="stretch",
    )


def _bridge(incident: Incident, match: Match) -> None:
    button = partial(_button, incident, match)
    with st.container(horizontal=True, gap="xsmall"):
        button("It is down", {"kind": "bridge", "state": "failed"}, _BAD)
        button("It is standing", {"kind": "bridge", "state": "survived"}, _GOOD)
    with st.expander("Restrict, reopen or grade it"), st.container(gap="xsmall"):
        for kind, choices in (
            (
                "restriction",
                {"Shut as a precaution": "closed", "Emergency vehicles only": "emergency-only"},
            ),
            ("repair", {"It was repaired": "repaired", "It was bypassed": "bypassed"}),
        ):
            with st.container(horizontal=True, gap="xsmall"):
                for words, state in choices.items():
                    button(words, {"kind": kind, "state": state})
        if any(report.kind == "restriction" for report in incident.said_of(match.kind, match.id)):
            button("Lift the restriction", {"kind": "restriction", "state": "open"})
        if incident.scenario.component(match.id).has_damage_states:
            with st.container(horizontal=True, gap="xsmall", vertical_alignment="bottom"):
                grade = st.selectbox(
                    "An engineer's grade",
                    DAMAGE_STATES,
                    format_func=str.capitalize,
                    key=drafts.field_key(incident, match, "grade"),
                )
                button(f"Damage: {grade}", {"kind": "bridge", "state": grade})


def _place(incident: Incident, match: Match) -> None:
    with st.container(horizontal=True, gap="xsmall"):
        _button(incident, match, "It is cut off", {"kind": "access", "state": "cut-off"}, _BAD)
        _button(incident, match, "It is reachable", {"kind": "access", "state": "reachable"}, _GOOD)


def _hub(incident: Incident, match: Match) -> None:
    if incident.status_of(match.kind, match.id) == "closed":
        _button(incident, match, "It is open again", {"kind": "hub", "state": "open"}, _GOOD)
    else:
        _button(incident, match, "It is closed", {"kind": "hub", "state": "closed"}, _BAD)


def _ground(incident: Incident, match: Match) -> None:
    button, scenario = partial(_button, incident, match), incident.scenario
    if incident.status_of(match.kind, match.id) == "blocked":
        button("It has been cleared", {"kind": "road", "state": "cleared"}, _GOOD)
        return
    with st.container(horizontal=True, gap="xsmall"):
        button("Ground failure blocks it", {"kind": "road", "state": "blocked"}, _BAD)
        button("Clear here", {"kind": "road", "state": "clear"}, _GOOD)
    if len(links := scenario.drive(stretch := stretch_id(match.id))) > 1:
        cells = {"kind": "road", "state": "clear", "target": list(links)}
        button("Clear all the way", cells, _GOOD)
        st.caption(plain(f"That is the {located(scenario.component(stretch), scenario)}."))


def _road(incident: Incident, match: Match) -> None:
    scenario = incident.scenario
    if scenario.ground or incident.status_of(match.kind, match.id) == "blocked":
        _ground(incident, match)
    if incident.status_of(match.kind, match.id) == "closed":
        links = [match.id, *_closed_with(incident, match)]
        reopened = {"kind": "road", "state": "reopened", "target": links}
        _button(incident, match, "It is open again", reopened, _GOOD)
        return
    others = _beside(incident, match)
    words = f"Also the {len(others)} alongside, such as the other carriageway"
    if others and not st.checkbox(words, True, key=f"alongside {match.id}"):
        others = []
    cells = {"kind": "road", "state": "closed", "target": [match.id, *others]}
    _button(incident, match, "The road is closed", cells, _BAD)
    if bridges := [
        scenario.bridges[row]
        for row in scenario.link_bridges[scenario.link_index[match.id]]
        if row < len(scenario.bridges)
    ]:
        st.caption(
            plain(f"If a bridge is the cause, report that: {', '.join(b.id for b in bridges[:5])}.")
        )


def _closed_with(incident: Incident, match: Match) -> list[str]:
    """The links alongside that were last closed together with this one, and still are."""

    def last_closed_in(link: str) -> int | None:
        said = incident.said_of("link", link)
        entries = [r.entry for r in said if isinstance(r, RoadReport) and r.state == "closed"]
        return incident.log[max(entries) - 1].change if entries else None

    return [
        link
        for link in _beside(incident, match)
        if incident.status_of("link", link) == "closed"
        and last_closed_in(link) == last_closed_in(match.id)
    ]


def _beside(incident: Incident, match: Match) -> list[str]:
    scenario, roads = incident.scenario, incident.scenario.road_index
    rows = roads.alongside(roads.on(scenario.link_index[match.id], match.point))
    return [scenario.links[row].id for row in rows]


_FORMS = {"bridge": _bridge, "place": _place, "hub": _hub, "link": _road}
