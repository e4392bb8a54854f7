"""What one page adds to the map: an order of work, routes, roads to click, or a preview's marks."""

from collections.abc import Sequence

from quakeway.scenario.region import Bridge, Scenario
from quakeway.scenario.wording import label
from quakeway_dashboard.parts import draw
from quakeway_dashboard.parts.scales import BLUE, INK, Colour


def numbers(bridges: Sequence[tuple[int, Bridge]]) -> list[draw.Layer]:
    data = [{"at": bridge.point, "text": str(number)} for number, bridge in reversed(bridges)]
    rim = {"stroked": True, "get_line_color": BLUE, "get_line_width": 3}
    return [
        draw.dots("order", data, get_radius=12, get_fill_color=draw.WHITE, **rim),
        draw.text("order numbers", data, get_size=15, get_color=BLUE),
    ]


def routes(scenario: Scenario, drawn: Sequence[tuple[Sequence[str], Colour]]) -> list[draw.Layer]:
    return [
        draw.lines(
            f"route {number}",
            [{"path": scenario.path_of(scenario.link(name))} for name in links],
            get_color=colour,
            get_width=6,
        )
        for number, (links, colour) in enumerate(drawn)
    ]


def road_tips(scenario: Scenario) -> draw.Layer:
    data = [
        {
            "path": scenario.path_of(link),
            "tip": draw.words(f"Road {label(link)}"),
            "target": link.id,
        }
        for link in scenario.links
    ]
    return draw.lines("road tips", data, get_width=9, pickable=True, opacity=0)


def preview_marks(scenario: Scenario) -> list[draw.Layer]:
    spots = [
        {"at": b.point, "tip": draw.words(f"{label(b)}\nCloses: {', '.join(b.links) or 'no road'}")}
        for b in scenario.bridges
    ]
    spots += [
        {"at": n.point, "tip": draw.words(label(n))} for n in (*scenario.places, *scenario.hubs)
    ]
    return [
        draw.marks("places", (place.point for place in scenario.places), "◯", INK, 16),
        draw.marks("hubs", (hub.point for hub in scenario.hubs), "✚", BLUE, 24),
        road_tips(scenario),
        draw.dots("tips", spots, get_radius=6, pickable=True, opacity=0),
    ]
