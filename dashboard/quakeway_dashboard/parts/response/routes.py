"""A route in words, and the choice of where it goes."""

import streamlit as st

from quakeway.finding.finder import Match
from quakeway.scenario.geography import LonLat
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import label
from quakeway.service.results import Route, RouteAdvice
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.widgets.text import distinct, plain

_FALLBACK = "If the safest is closed"


def start_of(match: Match) -> str | LonLat:
    return match.id if match.kind in ("place", "hub") else match.point


def ask_for_goal(incident: Incident) -> str | None:
    closed = {
        hub.id for hub in incident.scenario.hubs if incident.status_of("hub", hub.id) == "closed"
    }
    hubs = sorted(incident.scenario.hubs, key=label)
    names = {"": "The best hospital or depot"}
    names |= distinct(
        {hub.id: f"{label(hub)} (closed)" if hub.id in closed else label(hub) for hub in hubs}
    )
    goal = st.selectbox(
        "To",
        list(names),
        format_func=names.__getitem__,
        key=f"route to {incident.heading.scenario}",
        persist_state="session",
    )
    return goal or None


def show_advice(scenario: Scenario, advice: RouteAdvice) -> Route | None:
    """Show the advised routes, and return the one whose directions are shown."""
    (st.markdown if advice.safest else st.error)(plain(advice.reason))
    routes = {"Safest": advice.safest, "Quickest": advice.quickest, _FALLBACK: advice.fallback}
    if advice.safest and advice.quickest and advice.safest.links == advice.quickest.links:
        del routes["Quickest"]
    found = {name: route for name, route in routes.items() if route}
    if not found:
        return None
    name = st.radio("Directions for", list(found), horizontal=True, key=f"way {advice.place}")
    route = found[name]
    given = ", given that the safest is closed" if name == _FALLBACK else ""
    words = f"{route.minutes:.0f} minutes to {label(scenario.node(route.hub))}"
    st.markdown(f"**{plain(words)}.** Chance open{given}: {plain(route.p_open.in_words())}")
    with st.container(key="directions"):
        st.markdown("\n".join(f"1. {plain(step)}" for step in route.directions))
    if advice.safest and not advice.fallback and advice.safest.p_open.value < 0.999:
        st.caption("No other route was open when the safest was closed.")
    return route
