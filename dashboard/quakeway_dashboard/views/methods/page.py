"""For analysts: how the calculation works on the open scenario."""

import streamlit as st

from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.widgets.text import plain
from quakeway_dashboard.views.methods.connectivity import show_connectivity
from quakeway_dashboard.views.methods.samplers import show_samplers


def show(incident: Incident) -> None:
    st.subheader(plain(f"Methods: {incident.scenario.name}"), anchor=False)
    with st.spinner("Working out the picture"):
        result = incident.caught_up(refined=True).posterior
    result.source.region.require_dense("Comparing the methods")
    connectivity, samplers = st.tabs(["Connectivity", "Samplers"], on_change="rerun", key="methods")
    if connectivity.open:
        with connectivity:
            show_connectivity(result)
    if samplers.open:
        with samplers:
            show_samplers(result, f"{incident.id} {len(incident.log)}")
