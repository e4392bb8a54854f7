"""TNTP networks and trip tables."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from quakeway.compute import Floats
from quakeway.errors import InputError
from quakeway.formats.files import InputFile
from quakeway.formats.road_graphs import in_degrees, straight_road
from quakeway.formats.roads import RoadSource
from quakeway.scenario.geography import path_km
from quakeway.scenario.region import Node, Trip

_FASTEST_KMH = 400


def _rows(file: InputFile, columns: int) -> list[list[float]]:
    rows: list[list[float]] = []
    for number, line in enumerate(file.text().splitlines(), start=1):
        cells = line.replace(";", " ").split()
        if cells and cells[0][0] not in "<~" and (rows or not cells[0].isalpha()):
            try:
                values = [float(cells[column]) for column in range(columns)]
            except (IndexError, ValueError):
                values = [np.nan]
            if not np.isfinite(values).all():
                raise InputError(f"{file.name}, line {number}: should begin with {columns} numbers")
            rows.append(values)
    return rows or file.refuse("holds no rows")


def tntp_positions(file: InputFile, crs: str | None) -> dict[str, Floats]:
    rows = _rows(file, 3)
    return dict(
        zip(
            (f"{row[0]:.0f}" for row in rows),
            in_degrees(file, [row[1:] for row in rows], crs),
            strict=True,
        )
    )


def _trips(file: InputFile) -> list[Trip]:
    trips = []
    for origin, body in re.findall(r"Origin\s+(\d+)([^O]*)", file.text()):
        for zone, count in re.findall(r"(\d+)\s*:\s*([^\s;]+)", body):
            if not re.fullmatch(r"\d+\.?\d*(e[+-]?\d\d?)?", count, re.IGNORECASE):
                file.refuse(f"the trips from {origin} to {zone} should be a number, not '{count}'")
            trips += [Trip(origin, zone, float(count))] if float(count) and zone != origin else []
    return trips


def read_tntp(net: InputFile, at: Mapping[str, Floats], trip_file: InputFile | None) -> RoadSource:
    """A zone that traffic may not pass through is split: trips leave `7` and arrive at `7-in`."""
    stated = re.search(r"<FIRST THRU NODE>\s*(\d+)", net.text())
    closed = {name for name in at if stated and name.isdigit() and int(name) < int(stated[1])}
    arrival = {name: f"{name}-in" if name in closed else name for name in at}
    at = {**at, **{arrival[name]: point for name, point in at.items()}}
    source = RoadSource([], is_schematic=True)
    for number, row in enumerate(_rows(net, 5), start=1):
        start, end = (f"{node:.0f}" for node in row[:2])
        ends, is_real = (start, arrival.get(end, end)), not closed & {start, end}
        source.roads.append(
            straight_road(
                net, str(number), ends, at, one_way=True, minutes=max(row[4], 0), is_real=is_real
            )
        )
    if sum(path_km(r.path) for r in source.roads) * 60 > _FASTEST_KMH * sum(
        r.minutes or 0 for r in source.roads
    ):
        source.roads = [replace(road, minutes=60 * (road.minutes or 0)) for road in source.roads]
        source.notes.append(
            "The free-flow times are too short to be minutes, so they were taken as hours."
        )

    if trip_file and (trips := _trips(trip_file)):
        leaving: Counter[str] = Counter()
        arriving: Counter[str] = Counter()
        for trip in trips:
            if trip.start not in at or trip.end not in at:
                trip_file.refuse(
                    f"the trips from {trip.start} to {trip.end} name a zone that is not in "
                    "the network"
                )
            leaving.update({trip.start: trip.count})
            arriving.update({trip.end: trip.count})
        source.trips = tuple(replace(trip, end=arrival[trip.end]) for trip in trips)
        busiest = max(arriving, key=arriving.__getitem__)
        source.roles = {
            **{
                zone: Node(zone, tuple(at[zone]), f"Zone {zone}", "place", round(count))
                for zone, count in leaving.items()
            },
            arrival[busiest]: Node(arrival[busiest], tuple(at[busiest]), f"Zone {busiest}", "hub"),
        }
    return source
