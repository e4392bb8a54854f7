"""Places and hubs, and Vs30, from a table or a layer."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from quakeway.compute import Floats
from quakeway.formats.cells import Row
from quakeway.formats.event_files import EventParts
from quakeway.formats.files import InputFile
from quakeway.formats.layers import SIDECARS, is_layer, layer_rows, read_layer
from quakeway.formats.shakemap_grid import merged
from quakeway.formats.tables import Layout, read_table
from quakeway.formats.units import IN_M_PER_S
from quakeway.scenario.geography import EARTH_RADIUS_KM, unit_vectors
from quakeway.scenario.region import Node

_PLACES = Layout(
    ["name", "lon", "lat", "role"],
    ["name", "role"],
    ["lon", "lat", "population"],
    aliases={
        "pop": "population",
        "people": "population",
        "type": "role",
        "kind": "role",
        "place": "name",
    },
)
_VS30 = Layout(
    ["lon", "lat", "vs30"], [], ["lon", "lat", "vs30"], {"svel": "vs30"}, {"vs30": IN_M_PER_S}
)
_ROLES = {
    "hub": ("hub", "hospital", "depot", "shelter"),
    "place": ("place", "town", "city", "village", "district"),
}
_FARTHEST_VS30_KM = 3.0


def _rows(packed: Sequence[InputFile], layout: Layout, crs: str | None) -> list[Row]:
    files = [file for each in packed for file in each.unzipped()]
    return [
        row
        for file in files
        if file.suffix not in SIDECARS
        for row in (
            layer_rows(file, read_layer(file, files, "Point", crs), layout)
            if is_layer(file)
            else read_table(file, layout)
        )
    ]


def read_places(files: Sequence[InputFile], crs: str | None) -> list[tuple[Row, Node]]:
    found = []
    for row in _rows(files, _PLACES, crs):
        if row.word("role") not in _ROLES["hub"] + _ROLES["place"]:
            row.refuse(f"the role '{row.text('role')}' should be place or hub")
        name, people = row.required_text("name"), row.within("population", 0, math.inf, 0.0)
        found.append(
            (
                row,
                Node(
                    name,
                    row.point(),
                    name,
                    "hub" if row.word("role") in _ROLES["hub"] else "place",
                    people,
                ),
            )
        )
    return found


def read_vs30(files: Sequence[InputFile], crs: str | None) -> Callable[[Floats], Floats]:
    """Vs30 at rows of (lon, lat), from a ShakeMap grid or the nearest point; NaN where unknown."""
    if files[0].opens_with("<"):
        grid = merged(EventParts.of(files).grids).vs30
        return (grid or files[0].refuse("holds no Vs30 (the field SVEL)")).at
    rows = [row for row in _rows(files, _VS30, crs) if row.has("vs30")] or files[0].refuse(
        "holds no Vs30"
    )
    values = np.array([*(row.within("vs30", 50, 5000) for row in rows), np.nan])
    tree = KDTree(unit_vectors([row.point() for row in rows]))
    reach = _FARTHEST_VS30_KM / EARTH_RADIUS_KM
    return lambda points: values[tree.query(unit_vectors(points), distance_upper_bound=reach)[1]]
