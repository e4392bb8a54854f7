"""Two invented kinds of report. Nothing but this file knows of them."""

from dataclasses import dataclass
from typing import ClassVar

from quakeway.scenario import columns as col
from quakeway.scenario.reports import Report, State, StateReport

SAG = col.Column("sag_m", "Sag, m", "How far the deck has dropped", is_number=True, unit="m")
RAIN = col.Column("rain_mm", "Rain, mm", "In the last day", is_number=True)


def declare():
    @dataclass(frozen=True, kw_only=True)
    class DroneReport(StateReport):
        kind = "drone"
        about = "bridge"
        columns = (col.TARGET, col.STATE, SAG)
        form = ((SAG,),)
        states: ClassVar = {
            "span-lost": State("has lost a span", "failed", "A drone saw a span lost"),
            "whole": State("is whole from the air", "survived", "A drone saw it whole"),
        }

        sag_m: float | None = None

    @dataclass(frozen=True, kw_only=True)
    class RainReport(Report):
        """It claims to be evidence, though no likelihood reads it."""

        kind = "rain"
        columns = (RAIN,)
        form = (columns,)

        rain_mm: float

        def claim(self, name):
            return f"{self.rain_mm:g} mm of rain fell"
