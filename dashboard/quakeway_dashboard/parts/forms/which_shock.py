"""Asks which earthquake of a sequence a reading or a station list is of."""

import streamlit as st

from quakeway.scenario.earthquake import FIRST_SHOCK
from quakeway.scenario.region import Scenario
from quakeway.scenario.shocks import shock_title

QUESTION = "Which earthquake is it of?"


def choose_shock(scenario: Scenario, key: str) -> str | None:
    """Return the name of the shock that is chosen. None is chosen at first."""
    titles = {}
    for shock in (0, *range(len(scenario.aftershocks), 0, -1)):  # then the latest first
        title = shock_title(scenario, shock).removeprefix("the ")
        titles[scenario.shock_name(shock)] = title[0].upper() + title[1:]
    return st.selectbox(
        QUESTION, list(titles), None, titles.__getitem__, key=key, placeholder="Choose one"
    )


def ask_shock(scenario: Scenario, key: str) -> str | None:
    """As `choose_shock`, but nothing is asked while there is only one earthquake."""
    return choose_shock(scenario, key) if scenario.aftershocks else FIRST_SHOCK
