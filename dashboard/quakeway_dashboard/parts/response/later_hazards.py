"""What the response screen says of ground failure and aftershocks."""

from datetime import UTC, datetime

import streamlit as st

from quakeway.finding.finder import Match
from quakeway.scenario.ground import NOT_COUNTED
from quakeway.scenario.wording import aftershock_outlook, label
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.widgets.choice import link_to
from quakeway_dashboard.parts.widgets.text import plain

_MOST = 20


def show_what_is_counted(incident: Incident) -> None:
    result, ground = incident.posterior, incident.scenario.ground
    if result.ground and ground:
        words = result.ground.in_words(float(result.people.value))
        st.caption(plain(words), help=plain(ground.basis))
    else:
        st.caption(NOT_COUNTED)
    if outlook := aftershock_outlook(incident.scenario, datetime.now(UTC)):
        st.caption(plain(outlook))


def show_second_look(incident: Incident) -> None:
    result = incident.posterior
    if not (rows := result.second_look()):
        return
    title = f"{len(rows):,} to look at again since the aftershock"
    with st.expander(title, expanded=len(rows) <= 3), st.container(gap=None):
        for row in rows[:_MOST]:
            item, chance = result.scenario.components[row], result.down[row].in_words()
            words = f"**{plain(label(item))}**: {plain(chance)} closed now"
            link_to(incident, Match.of(item), words, f"second look {row}")
