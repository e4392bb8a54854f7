"""For analysts: how the calculation works on the open scenario."""

import streamlit as st

from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.connectivity import show_connectivity
from quakeway_dashboard.parts.text import plain


def show(incident: Incident) -> None:
    st.subheader(plain(f"Methods: {incident.scenario.name}"), anchor=False)
    show_connectivity(incident.current())
