"""A map as SVG, which prints well and needs nothing from outside."""

from html import escape

import numpy as np

from quakeway.inference.posterior import Posterior
from quakeway.reporting.palette import CHANCE_COLOURS, CHANCE_CUTS, NEUTRAL, link_shading
from quakeway.scenario.geography import FlatMap
from quakeway.scenario.wording import label

_WIDTH, _TALLEST, _EDGE = 900, 620, 60


def _colour(chance: float) -> str:
    band = np.searchsorted(CHANCE_CUTS, chance, side="right")
    return f"rgb{NEUTRAL if np.isnan(chance) else CHANCE_COLOURS[band]}"


def svg_map(result: Posterior, numbered: list[str]) -> str:
    """North is up. The `numbered` bridges are marked with their turn."""
    scenario = result.scenario
    flat = FlatMap(scenario.nodes[0].point)
    extent = flat.to_km([node.point for node in scenario.nodes])
    low, size = extent.min(axis=0), np.maximum(np.ptp(extent, axis=0), 1.0)
    scale = float(min((np.array([_WIDTH, _TALLEST]) - 2 * _EDGE) / size))
    height, left = size[1] * scale + 2 * _EDGE, (_WIDTH - size[0] * scale) / 2

    def at(points: object) -> list[list[float]]:
        x, y = ((flat.to_km(np.array(points)) - low) * scale).T
        return list(np.column_stack([x + left, height - _EDGE - y]).round(1).tolist())

    shading, parts = link_shading(result), []
    for row in np.argsort(np.nan_to_num(shading, nan=-1), kind="stable"):
        line = " ".join(f"{x},{y}" for x, y in at(scenario.path_of(scenario.links[row])))
        width = 1 if np.isnan(shading[row]) else 2 + 2 * shading[row]
        parts.append(
            f'<polyline points="{line}" stroke="{_colour(shading[row])}" '
            f'stroke-width="{width:.1f}" fill="none"/>'
        )
    for row in np.flatnonzero(result.bridges_shut >= 0.5):
        ((x, y),) = at(scenario.bridges[row].point)
        parts.append(
            f'<path d="M{x - 3:.1f} {y - 3:.1f}l6 6m0-6l-6 6" stroke="#000" stroke-width="1.6"/>'
        )
    for x, y in at([hub.point for hub in scenario.hubs]):
        parts.append(f'<path d="M{x - 8:.1f} {y}h16m-8-8v16" stroke="#005eb8" stroke-width="5"/>')
    names, taken = [], [(np.inf, np.inf, 0.0)]
    for row in np.argsort(-result.people_by_place, kind="stable"):
        ((x, y),), name = at(scenario.places[row].point), label(scenario.places[row])
        parts.append(
            f'<circle cx="{x}" cy="{y}" r="7" fill="{_colour(result.places.value[row])}" '
            'stroke="#000"/>'
        )
        if all(abs(x - a) > half + 3.6 * len(name) or abs(y - b) > 14 for a, b, half in taken):
            taken.append((x, y, 3.6 * len(name)))
            names.append(f'<text x="{x}" y="{y - 11:.1f}">{escape(name)}</text>')
    for turn, bridge in enumerate(numbered, start=1):
        ((x, y),) = at(scenario.bridge(bridge).point)
        names.append(
            f'<circle cx="{x}" cy="{y}" r="9" fill="#fff" stroke="#005eb8" '
            f'stroke-width="2"/><text x="{x}" y="{y + 4:.1f}">{turn}</text>'
        )
    bar_km = float(f"{150 / scale:.1g}")
    names.append(
        f'<path d="M20 {height - 12:.0f}h{bar_km * scale:.0f}" stroke="#000" '
        f'stroke-width="2"/><text x="{20 + bar_km * scale / 2:.0f}" '
        f'y="{height - 18:.0f}">{bar_km:g} km</text>'
    )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {height:.0f}" role="img" aria-label="Map of the '
        f'roads">{"".join(parts + names)}</svg>'
    )
