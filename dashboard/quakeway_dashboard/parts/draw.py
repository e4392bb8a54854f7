"""Dots, lines and words as deck.gl layers, sized in pixels."""

from collections.abc import Iterable
from typing import Any

import pydeck

from quakeway.scenario.geography import LonLat
from quakeway_dashboard.parts.scales import Colour

WHITE = (255, 255, 255)


def layer(kind: str, name: str, data: list[dict[str, Any]], **settings: Any) -> pydeck.Layer:
    """In `settings` a bare string names a field of the data, and a quoted one is a constant."""
    return pydeck.Layer(kind, data, id=name, **settings)


def words(said: str) -> str:
    """deck.gl would run a string that starts with @@ as an expression."""
    return " " + said if said.startswith("@@") else said


def dots(name: str, data: list[dict[str, Any]], **settings: Any) -> pydeck.Layer:
    units = {"radius_units": "'pixels'", "line_width_units": "'pixels'"}
    return layer("ScatterplotLayer", name, data, get_position="at", **units, **settings)


def lines(name: str, data: list[dict[str, Any]], **settings: Any) -> pydeck.Layer:
    style = {"width_units": "'pixels'", "cap_rounded": True, "joint_rounded": True}
    return layer("PathLayer", name, data, get_path="path", **style, **settings)


def text(name: str, data: list[dict[str, Any]], **settings: Any) -> pydeck.Layer:
    return layer(
        "TextLayer",
        name,
        data,
        get_position="at",
        get_text="text",
        character_set="'auto'",
        font_family="'sans-serif'",
        font_weight=600,
        font_settings={"sdf": True, "buffer": 8, "radius": 16},
        outline_width=5,
        outline_color=(*WHITE, 255),
        **settings,
    )


def marks(
    name: str, points: Iterable[LonLat], symbol: str, colour: Colour, size: int
) -> pydeck.Layer:
    data = [{"at": point, "text": symbol} for point in points]
    return text(name, data, get_size=size, get_color=colour)
