"""Risk against age, and recovery curves."""

import math

import numpy as np
import plotly.graph_objects as go

from quakeway.compute import Floats
from quakeway.lifecycle.recovery import Recovery
from quakeway.lifecycle.study import Risk
from quakeway.reporting.palette import NEUTRAL, Colour
from quakeway.scenario.wording import rounded
from quakeway_dashboard.map.scales import BLUE
from quakeway_dashboard.parts.widgets.plots import show_figure

_SERIES = (("As things are", (200, 80, 35), "solid"), ("With the retrofit", BLUE, "dash"))


def how_often(risk: Risk, rate: float) -> str:
    if math.isnan(rate):
        return "Too rare to say"
    unit = "years" if risk.scenario.outlook.rate else "earthquakes"
    return f"Once in {rounded(1 / rate)} {unit}"


def _banded(
    x: Floats, low: Floats, middle: Floats, high: Floats, series: tuple[str, Colour, str]
) -> list[go.Scatter]:
    (name, colour, dash), seen = series, ~np.isnan(middle)
    band = go.Scatter(
        x=[*x[seen], *x[seen][::-1]],
        y=[*low[seen], *high[seen][::-1]],
        fill="toself",
        fillcolor=f"rgba{(*colour, 0.18)}",
        mode="none",
        hoverinfo="skip",
        showlegend=False,
    )
    line = {"color": f"rgb{colour}", "dash": dash, "width": 2.5}
    mode = "lines" if seen.sum() > 1 else "markers"
    return [band, go.Scatter(x=x, y=middle, name=name, mode=mode, line=line, showlegend=True)]


def show_risk(risk: Risk, target: int) -> None:
    outlook = risk.scenario.outlook
    years, names = np.array(outlook.years, dtype=float), [f"{100 * t:g}%" for t in outlook.targets]
    traces = [
        go.Scatter(
            x=years,
            y=1 / rate,
            name=f"Target {name}",
            mode="lines",
            line={"color": f"rgb{NEUTRAL}", "width": 1},
            showlegend=False,
        )
        for name, rate in zip(names, risk.as_is.shown.T, strict=True)
    ]
    for rates, series in zip((risk.as_is, risk.retrofitted), _SERIES, strict=True):
        if rates:
            rate, margin = rates.shown[:, target], 1.96 * rates.cov[:, target]
            traces += _banded(
                years, 1 / (rate + rate * margin), 1 / rate, 1 / (rate - rate * margin), series
            )
    notes = [
        {
            "x": years[-1],
            "y": -math.log10(rate),
            "text": name,
            "showarrow": False,
            "xanchor": "left",
        }
        for name, rate in zip(names, risk.as_is.shown[-1], strict=True)
        if rate > 0
    ]
    upright = {
        "title": f"Once in so many {'years' if outlook.rate else 'earthquakes'}",
        "type": "log",
        "autorange": "reversed",
        "tickformat": ",.2~r",
        "minorloglabels": "complete",
        "dtick": "D2" if np.ptp([note["y"] for note in notes] or [0]) < 1.5 else 1,
    }
    show_figure(
        "How often each target is missed (higher is worse)",
        traces,
        xaxis={"title": "Years from today"},
        yaxis=upright,
        annotations=notes,
        height=380,
    )


def show_recovery(found: Recovery, year: int) -> None:
    assert found.curves is not None
    traces = [
        trace
        for (low, middle, high), series in zip(found.curves, _SERIES, strict=False)
        for trace in _banded(found.days, low, middle, high, series)
    ]
    show_figure(
        f"Recovery after an earthquake in year {year}",
        traces,
        xaxis={"title": "Days after it"},
        yaxis={"title": "Share of usual service", "tickformat": ".0%", "range": [0, 1.03]},
        height=380,
    )
