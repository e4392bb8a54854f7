"""The convergence of every sampler, on the open scenario and its reports."""

import plotly.graph_objects as go
import streamlit as st

from quakeway.compute import own_threads
from quakeway.inference.samplers.choice import METHODS
from quakeway.inference.samplers.convergence import Progress, convergence
from quakeway.service.results import Posterior
from quakeway_dashboard.parts.widgets.plots import show_figure
from quakeway_dashboard.parts.widgets.text import plain

# Okabe and Ito's colours, with a shape each as well.
_COLOURS = ("#999999", "#E69F00", "#000000", "#CC79A7", "#56B4E9", "#009E73", "#D55E00", "#0072B2")
_SHAPES = (
    "x",
    "triangle-up",
    "circle-open",
    "diamond",
    "square",
    "triangle-down",
    "cross",
    "circle",
)


def show_samplers(result: Posterior, key: str) -> None:
    st.markdown(
        f"The chance that any place is cut off is **{result.system.in_words()}**. That came from "
        f"the sampler *{result.method}*, because {result.why}."
    )
    if result.system.se == 0:
        st.info("The reports settle whether anyone is cut off, so there is nothing to compare.")
        return
    if st.session_state.get("samplers for") != key:
        if not st.button("Compare the samplers", type="primary"):
            return
        bar, runs = st.progress(0.0, "Running each sampler at several sizes"), []
        with own_threads:
            for progress in convergence(result.draws.belief):
                runs.append(progress)
                bar.progress(len(runs) / (len(METHODS) - 1), f"Done with {progress.method}")
        bar.empty()
        st.session_state.update({"samplers for": key, "samplers": runs})
    _plot(st.session_state["samplers"])


def _plot(runs: list[Progress]) -> None:
    answers, errors = [], []
    for run, colour, shape in zip(runs, _COLOURS, _SHAPES, strict=True):
        seen = [(n, p) for n, p in zip(run.samples, run.system, strict=True) if not p.below > 0]
        style: dict[str, object] = {
            "x": [n for n, _ in seen],
            "name": run.method,
            "mode": "lines+markers",
        }
        style |= {"line": {"color": colour, "width": 1.5}, "marker": {"symbol": shape, "size": 7}}
        margins = {"array": [1.96 * p.se for _, p in seen], "thickness": 0.7, "width": 2}
        answers.append(go.Scatter(y=[p.value for _, p in seen], error_y=margins, **style))
        errors.append(go.Scatter(y=[p.se / p.value for _, p in seen], **style))
    across = {"type": "log", "title": "Samples", "dtick": "D2", "tickformat": "~s"}
    layout = {"xaxis": across, "height": 460, "legend": {"orientation": "h", "y": -0.2}}
    left, right = st.columns(2)
    with left:
        upright = {"tickformat": ".2~p", "rangemode": "nonnegative"}
        show_figure("The answer, with its 95% margin", answers, yaxis=upright, **layout)
    with right:
        upright = {"type": "log", "tickformat": ".2~p", "dtick": "D2"}
        show_figure("Its relative error (lower is better)", errors, yaxis=upright, **layout)
    st.caption("Each point is a separate run. A run in which no one was cut off is not drawn.")
    for run in runs:
        if run.refusal:
            st.caption(plain(f"Not run: {run.refusal}"))
