"""What was believed before the reports, against what is believed now."""

from typing import Any

import plotly.graph_objects as go
import streamlit as st

from quakeway.reporting.palette import NEUTRAL
from quakeway.scenario.earthquake import measure_name
from quakeway.scenario.measures import DAMAGE_STATES
from quakeway.scenario.wording import label
from quakeway.service.results import Posterior, magnitude_density, shaking_density
from quakeway_dashboard.map.scales import BLUE
from quakeway_dashboard.parts.widgets.text import plain

_SERIES = (("Before any report", f"rgb{NEUTRAL}"), ("Now", f"rgb{BLUE}"))


def show_figure(title: str, traces: list[Any], **layout: Any) -> None:
    st.markdown(f"**{plain(title)}**")
    figure = go.Figure(traces).update_layout(
        height=320, margin={"t": 10, "b": 10}, legend={"orientation": "h", "y": 1.14}
    )
    st.plotly_chart(figure.update_layout(layout), config={"displayModeBar": False})


def _show_densities(title: str, curves: list[Any], axis: dict[str, Any]) -> None:
    """Plot probability densities on one axis.

    A curve of one point is a known value, and is drawn as an upright line.
    """
    top = max((max(y) for _, y in curves if len(y) > 1), default=1)
    traces = [
        go.Scatter(x=x, y=y, name=name, line_color=colour, fill="tozeroy", mode="lines")
        if len(x) > 1
        else go.Scatter(x=[x[0]] * 2, y=[0, top], name=name, line_color=colour, mode="lines")
        for (x, y), (name, colour) in zip(curves, _SERIES, strict=True)
    ]
    upright = {"title": "More likely →", "showticklabels": False}
    show_figure(title, traces, xaxis=axis, yaxis=upright, hovermode=False)


def show_earthquake(prior: Posterior, now: Posterior) -> None:
    (low, high), (lon, lat, radius_km) = now.magnitude_range(), now.epicentre()
    size = f"The magnitude is {low:g}."
    if low < high:
        size = f"The magnitude is about {now.magnitude.value:.1f}, "
        size += f"9 in 10 from {low:.2f} to {high:.2f}."
    spread = f", 9 in 10 within {radius_km:.0f} km" if radius_km >= 1 else ""
    st.markdown(f"{size} The epicentre is near {lat:.3f}, {lon:.3f}{spread}.")
    _show_densities("Magnitude", [magnitude_density(prior), magnitude_density(now)], {})


def show_bridge(prior: Posterior, now: Posterior, row: int) -> None:
    scenario, (left, right) = now.scenario, st.columns(2)
    bridge = scenario.components[row]
    with left:
        axis = {
            "type": "log",
            "title": f"{measure_name(scenario.ground_of(bridge).period_s)} in g",
            "dtick": "D2",
            "tickformat": ".2~g",
        }
        curves = [shaking_density(result, row) for result in (prior, now)]
        _show_densities(f"Shaking at {label(bridge)}", curves, axis)
    states = list(range(5)) if bridge.has_damage_states else [0, 4]
    names = (
        [DAMAGE_STATES[s].capitalize() for s in states] if len(states) > 2 else ["Open", "Closed"]
    )
    bars = [
        go.Bar(
            x=names,
            y=result.states.value[row, states],
            error_y={"array": 1.96 * result.states.se[row, states], "thickness": 1},
            name=name,
            marker_color=colour,
        )
        for result, (name, colour) in zip((prior, now), _SERIES, strict=True)
    ]
    with right:
        closes = f" (closed from {scenario.closes_at})" if bridge.has_damage_states else ""
        show_figure(f"Damage{closes}", bars, yaxis={"tickformat": ".0%", "title": "Chance"})
