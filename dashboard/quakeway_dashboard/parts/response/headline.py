"""The few figures beside the map."""

from collections.abc import Sequence

import numpy as np
import streamlit as st

from quakeway.scenario.operations import NoteReport
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import about, describe, label, percent
from quakeway.service import Entry, Headline
from quakeway.service.results import AT_RISK
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.widgets.text import plain

_RANGE = "The likely range holds 9 in 10 of the earthquakes that fit the reports."


def _figures(result: Headline) -> tuple[float, int, float]:
    return float(result.people.value), result.places_at_risk, float(result.bridges_closed.value)


def show_headline(incident: Incident) -> None:
    result, (change, earlier) = incident.posterior, incident.last_change()
    now = Headline.of(result)
    before = earlier or now
    people, at_risk, closed = _figures(now)
    more_people, more_at_risk, more_closed = np.subtract(_figures(now), _figures(before))
    people_moved = abs(more_people) > 2 * np.hypot(now.people.se, before.people.se)
    closed_noise = 2 * np.hypot(now.bridges_closed.se, before.bridges_closed.se)
    scenario = incident.scenario

    figures = [
        (
            "People likely cut off",
            about(people),
            now.counts.people_cut_off.range_in_words,
            f"{'+' if more_people > 0 else '-'}{about(abs(more_people))}" if people_moved else None,
            "People with no open road to a hospital or depot, averaged over all that may have "
            f"happened. {_RANGE}",
        ),
        (
            "Places at risk",
            f"{at_risk} of {len(scenario.places)}",
            "",
            f"{more_at_risk:+.0f}" if more_at_risk else None,
            f"Places with a chance of {AT_RISK:.0%} or more of being cut off. The chance that at "
            f"least one place is cut off is {result.system.in_words()}.",
        ),
        (
            "Bridges likely closed",
            f"{about(closed)} of {len(scenario.bridges):,}",
            now.counts.bridges_closed.range_in_words,
            f"{more_closed:+,.{int(abs(more_closed) < 10)}f}"
            if abs(more_closed) > max(closed_noise, 0.05)
            else None,
            f"The expected number, counting those reported down, but not those shut as a "
            f"precaution. {_RANGE}",
        ),
    ]
    with st.container(key="headline"):
        columns = st.columns([1.12, 0.86, 1.16], gap=None)
    for column, (name, value, likely, delta, meaning) in zip(columns, figures, strict=True):
        with column.container(gap=None):
            st.metric(name, value, delta, delta_color="inverse", help=meaning)
            st.caption(likely)
    with st.container(key="last-change", gap=None):
        entry = f" (entry {incident.as_of})" if change else ""
        st.caption(f"What the last report changed{entry}")
        if change:
            effect = _effect(scenario, before, now)
            st.markdown(f"**{plain(_what(incident, change))}**  \n{plain(effect)}")
        else:
            st.markdown("No reports yet.")


def in_words(incident: Incident, entry: Entry) -> str:
    report = entry.report or (
        incident.log[entry.supersedes - 1].report if entry.supersedes else None
    )
    if report is None:
        later = ", or an aftershock" if incident.scenario.aftershocks else ""
        return f"A new version of the scenario or its earthquake{later}"
    action = "Withdrawn: " if entry.report is None else "Corrected: " if entry.supersedes else ""
    return action + describe(report, incident.scenario)


def _what(incident: Incident, change: Sequence[Entry]) -> str:
    if len(change) == 2 and change[1].scenario and isinstance(change[0].report, NoteReport):
        return change[0].report.note  # which says why the scenario changed
    if len(change) == 1 or all(entry.report and entry.report.kind == "road" for entry in change):
        more = f", with {len(change) - 1} more" if len(change) > 1 else ""
        return in_words(incident, change[0]) + more
    if any(entry.report and entry.supersedes for entry in change):
        return f"{len(change):,} entries changed the reports"
    withdrawn = all(entry.report is None for entry in change)
    return f"{len(change):,} reports {'withdrawn' if withdrawn else 'came in'}"


def _effect(scenario: Scenario, before: Headline, now: Headline) -> str:
    if before.place_index != now.place_index:
        return "The places are not those of before."
    shift = np.abs(now.places.value - before.places.value)
    shift[shift <= 3 * np.hypot(now.places.se, before.places.se)] = 0
    if not shift.any():
        return "No place's chance of being cut off moved noticeably."
    place = int(shift.argmax())
    was, is_now = (percent(float(result.places.value[place])) for result in (before, now))
    return f"{label(scenario.places[place])}: chance of being cut off went from {was} to {is_now}."
