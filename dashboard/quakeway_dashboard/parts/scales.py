"""Colour scales and the legend. The scales darken steadily, so they survive colour blindness."""

from dataclasses import dataclass
from html import escape

import numpy as np
import streamlit as st

from quakeway.compute import Floats
from quakeway.scenario.wording import rounded

Colour = tuple[int, int, int]

NEUTRAL: Colour = (165, 170, 176)
INK: Colour = (25, 30, 38)
BLUE: Colour = (0, 94, 184)
TEAL: Colour = (0, 128, 128)

_WARM = (
    (250, 222, 130),
    (249, 168, 60),
    (228, 96, 44),
    (178, 42, 82),
    (106, 23, 110),
    (28, 12, 66),
)
_COOL = ((214, 232, 170), (134, 204, 170), (52, 160, 190), (34, 94, 168), (12, 32, 96))


@dataclass(frozen=True)
class Scale:
    title: str
    cuts: tuple[float, ...]
    colours: tuple[Colour, ...]
    names: tuple[str, ...]
    neutral: str

    def bands(self, values: Floats) -> list[int]:
        """The band of each value, or -1 for NaN."""
        bands = np.searchsorted(self.cuts, values, side="right")
        return [int(band) for band in np.where(np.isnan(values), -1, bands)]

    def colour(self, band: int) -> Colour:
        return NEUTRAL if band < 0 else self.colours[band]


CHANCE = Scale(
    "Chance closed or cut off",
    (0.01, 0.05, 0.2, 0.5, 0.8),
    _WARM,
    ("under 1%", "1-5%", "5-20%", "20-50%", "50-80%", "over 80%"),
    "no bridge",
)


def worth_scale(worth: Floats) -> Scale:
    """Bands a factor of about three apart, down from the largest worth."""
    top = np.nanmax(worth, initial=0) or 1.0
    ladder = [step * 10.0**power for power in range(-30, 12) for step in (1, 3)]
    cuts = tuple([cut for cut in ladder if cut < top][-4:]) if top > 1e-27 else tuple(ladder[:4])
    words = [rounded(cut, 1) for cut in cuts]
    names = (f"under {words[0]}", *map("{}-{}".format, words, words[1:]), f"over {words[-1]}")
    return Scale("People kept connected by one upgrade", cuts, _COOL, names, "known, or no bridge")


def show_legend(scale: Scale) -> None:
    swatches = [*zip(scale.colours, scale.names, strict=True), (NEUTRAL, scale.neutral)]
    bands = "".join(
        f'<span><i style="background:rgb{c}"></i>{escape(n)}</span>' for c, n in swatches
    )
    marks = [
        ("●", INK, "bridge"),
        ("◯", INK, "place"),
        ("✚", BLUE, "hospital"),
        ("▲", TEAL, "station"),
        ("★", INK, "epicentre, in the tinted source"),
        ("✖", INK, "reported closed"),
        ("✔", BLUE, "reported open"),
    ]
    symbols = "".join(
        f'<span><b style="color:rgb{c}">{s}</b> {name}</span>' for s, c, name in marks
    )
    st.html(
        f'<div class="legend"><b>{scale.title}</b>{bands}</div><div class="legend">{symbols}</div>'
    )
