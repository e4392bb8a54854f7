"""Whether the bridges as a whole are stronger or weaker than the scenario says."""

import streamlit as st

from quakeway.formats.native.scenario_writer import with_capacity
from quakeway.fragility.capacity import USUAL_BIAS
from quakeway.service.results import Posterior
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.widgets.text import saving, write_button


def show_strength(incident: Incident, result: Posterior) -> None:
    bias = result.capacity_bias
    with st.container(width=720):
        st.markdown(
            "Tables of bridge strength are coarse, and may be too low or too high for a whole "
            "region. If the incident learns that, every inspection corrects every other bridge, "
            "however far away. Until dozens are inspected it mostly widens the doubt."
        )
        if bias:
            lesser = result.lesser_bias
            shown = {"Strength, against the scenario's": bias}
            if lesser:
                shown = {"Strength against closing": bias, "Against lesser damage": lesser}
            for column, (words, each) in zip(st.columns(2), shown.items(), strict=False):
                column.metric(
                    words,
                    f"{each.factor:.0%}",
                    help=f"Of the scenario's; 9 in 10 from {each.low:.0%} to {each.high:.0%}. "
                    "Without station readings it is hard to tell weak bridges from strong shaking.",
                )
        else:
            st.markdown("**The scenario's strengths are now taken as right on average.**")
        if not incident.may_report or incident.heading.kind == "exercise":
            return
        words = "Stop learning it" if bias else "Learn it from the inspections"
        if press := write_button(words, words):
            with saving("version", key=press):
                files = incident.files
                incident.revise(with_capacity(files, "bias", 0.0 if bias else USUAL_BIAS))
        st.caption("This changes the picture for everyone in the incident, and is recorded.")
