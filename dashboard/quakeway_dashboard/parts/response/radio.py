"""What trainees hear. Nothing here may show what the exercise's clock has not yet reached."""

import streamlit as st

from quakeway.exercise.debrief import reached_shares
from quakeway.exercise.drill import on_the_clock
from quakeway.exercise.world import World
from quakeway.scenario.wording import describe, label
from quakeway.service import EXERCISE
from quakeway_dashboard.parts.widgets.text import plain


def show_radio(world: World, minute: int) -> None:
    scenario = world.scenario
    teams = tuple(f"{EXERCISE} {trip.team}" for trip in world.trips)
    lines = [
        (
            when,
            (
                f"{report.author.removeprefix(EXERCISE).strip().capitalize() or 'Report'}: "
                f"{describe(report, scenario)}"
            ),
        )
        for when, report, _ in world.feed(minute)
        if report.kind != "shaking" and report.author not in teams
    ]
    if (shock := world.drill.aftershock) and world.drill.has_shaken_again(minute):
        lines.append((shock.minute, f"An aftershock of magnitude {shock.magnitude:g}"))
    for trip in world.trips:
        order = trip.order
        items = scenario.places if order.task == "ambulance" else scenario.components
        goal = label(next(item for item in items if item.id == order.target))
        lines.append((order.minute, f"{trip.team} left for {goal}"))
        if trip.ends <= minute:
            lines.append((trip.ends, f"{trip.team} {trip.news}"))
    st.markdown(f"**On the radio.** People reached so far: **{reached_shares(world)[minute]:.0%}**")
    with st.container(height=130, gap="xxsmall"):
        for when, words in sorted(lines, key=lambda line: line[0])[::-1]:
            st.markdown(plain(f"{on_the_clock(when)} {words}"))
        if not lines:
            st.caption("Nothing yet.")
