"""The exercise clock, at the top of every page of an exercise."""

from functools import partial

import streamlit as st

from quakeway.exercise.drill import on_the_clock
from quakeway.exercise.players import TURN_MINUTES
from quakeway.exercise.running import ExerciseState
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.widgets.mirrors import mirror
from quakeway_dashboard.parts.widgets.polls import poll
from quakeway_dashboard.parts.widgets.text import action_button
from quakeway_dashboard.server import service

_SPEEDS = {0: "Paused", 1: "Real time", 12: "12 times", 60: "60 times"}


def key_of(incident: Incident | str) -> str:
    """Return where the session keeps a controller's key."""
    return f"controls {incident if isinstance(incident, str) else incident.id}"


def is_controller(incident: Incident, sitting: ExerciseState) -> bool:
    return incident.may_report and sitting.is_controller(st.session_state.get(key_of(incident), ""))


def holds_the_clock(incident: Incident, sitting: ExerciseState) -> bool:
    return is_controller(incident, sitting) or (incident.may_report and not sitting.key)


def show_clock(incident: Incident) -> None:
    if (running := service().exercise(incident)) is None:
        return

    def picture(sitting: ExerciseState) -> object:
        world, minute = running.world(sitting), int(sitting.minute)
        return (
            sitting.delivered,
            sitting.is_over,
            world.reached(minute),
            [world.free(t, minute) for t in sitting.drill.teams],
        )

    drawn = picture(sitting := running.look())
    if service().has_more_entries(incident):
        st.rerun()

    def tick() -> None:
        now = running.look()
        st.markdown(
            f"**Clock {on_the_clock(int(now.minute))}** of {on_the_clock(now.drill.minutes)}",
            width="content",
        )
        if picture(now) != drawn:
            st.rerun()

    poll(tick, None if sitting.is_over else 3, width=150)
    if holds_the_clock(incident, sitting) and not sitting.is_over:
        speed = int(sitting.speed)
        skip = partial(running.step, TURN_MINUTES)
        action_button(f"Skip {TURN_MINUTES} minutes", "skip", "refusal", skip, type="primary")
        st.segmented_control(
            "Speed",
            list(_SPEEDS),
            format_func=_SPEEDS.__getitem__,
            default=speed,
            required=True,
            label_visibility="collapsed",
            **mirror(f"speed {incident.id}", speed, running.set_speed),
        )
