"""Land, water and towns round a region, from its OpenStreetMap file or from the user's layers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from quakeway.compute import Floats
from quakeway.formats.native.backdrop_file import BACKDROP_FILE, backdrop_json
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.regions import gazetteer
from quakeway.formats.regions.osm import CREDIT as OSM_CREDIT
from quakeway.formats.regions.osm import is_osm, read_osm
from quakeway.formats.regions.roads import RoadSource
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.layers import SIDECARS, is_layer, layers_in
from quakeway.scenario.backdrop import Backdrop, Town
from quakeway.scenario.geography import centre_of, distances_km, unwrapped
from quakeway.scenario.region import Scenario

_MARGIN_DEGREES, _DETAIL_DEGREES = 1.0, 3e-5
_OSM = "© OpenStreetMap contributors."
_LEAST_ON_LAND = 0.8
_NO_LAND = (
    "The map shows no coast, since none was given. Add a layer of land or of water, or an "
    "OpenStreetMap file."
)


def land_within(coasts: Sequence[Floats], frame: Any) -> list[Any]:
    """Return the polygons of land that the coasts enclose within a frame.

    OpenStreetMap draws a coast with the land on its left.

    A coast that stops where the file was cut is carried on to the frame's nearest edge.
    """
    merged = shapely.line_merge(shapely.MultiLineString(list(coasts)), directed=True)
    lines, edge = list(shapely.get_parts(merged)), frame.exterior
    loose = [shapely.Point(each.coords[n]) for each in lines if not each.is_closed for n in (0, -1)]
    stubs = [shapely.shortest_line(end, frame.buffer(1e-3).exterior) for end in loose]
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, *stubs, edge])]))
    steps = np.vstack([np.hstack([coast[:-1], coast[1:]]) for coast in coasts])
    middle, ahead = (steps[:, :2] + steps[:, 2:]) / 2, steps[:, 2:] - steps[:, :2]
    left = 1e-3 * ahead[:, ::-1] * [-1, 1]
    tree, votes = shapely.STRtree(faces), np.zeros(len(faces))
    for side in (1, -1):
        np.add.at(votes, tree.query(shapely.points(middle + side * left), "intersects")[1], side)
    return list(faces[votes > 0])


def _on_the_map(source: RoadSource, frame: Any) -> tuple[list[Any], list[Any]]:
    def shaped(shape: str) -> list[Floats]:
        return [each.path for each in source.features if each.shape == shape]

    lakes = [shapely.Polygon(path) for path in [*shaped("lake"), *source.lakes] if len(path) > 3]
    land = land_within(shaped("coast"), frame) if shaped("coast") else []
    return land, [*lakes, *map(shapely.LineString, shaped("river"))]


def _shapes(packed: Sequence[InputFile], crs: str | None, frame: Any, what: str) -> list[Any]:
    files, found = [file for each in packed for file in each.unzipped()], []
    for file in files:
        if is_osm(file):
            found += _on_the_map(read_osm([file]), frame)[what == "water"]
        elif is_layer(file):
            found += [s for layer in layers_in(file, files) for s in layer.read(crs).geometry]
        elif file.suffix not in SIDECARS and len(files) == len(packed):
            file.refuse(f"is not a map layer, so it cannot show {what}")
    found = _tidied(found, frame, 2 if what == "land" else 1)
    if packed and not found:
        packed[0].refuse(f"has no {'outline of land' if what == 'land' else what} near the roads")
    return found


def _tidied(shapes: Sequence[Any], frame: Any, least_dimension: int) -> list[Any]:
    near = np.array(shapes, dtype=object)
    near = near[shapely.intersects(shapely.envelope(near), frame)]
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.force_2d(near))))
    parts = shapely.get_parts(shapely.intersection(parts, frame))
    parts = parts[(shapely.get_dimensions(parts) >= least_dimension) & ~shapely.is_empty(parts)]
    return list(shapely.simplify(parts, _DETAIL_DEGREES))


def with_backdrop(
    files: Files,
    scenario: Scenario,
    land: Sequence[InputFile] = (),
    water: Sequence[InputFile] = (),
    crs: str | None = None,
    source: RoadSource | None = None,
    towns: Sequence[Town] = (),
) -> tuple[Files, list[str]]:
    """Return the files with a backdrop, and notes. What is not given anew is kept."""
    points = unwrapped([node.point for node in scenario.nodes])
    frame = shapely.box(*(points.min(axis=0) - _MARGIN_DEGREES), *(points.max(0) + _MARGIN_DEGREES))
    mapped_land, mapped_water = _on_the_map(source or RoadSource(), frame)
    old, notes = scenario.backdrop, []
    dry = _shapes(land, crs, frame, "land") or _tidied(mapped_land, frame, 2)
    wet = _shapes(water, crs, frame, "water") or _tidied(mapped_water, frame, 1)
    if dry:
        whole = shapely.union_all(dry)  # or the borders between counties would show
        dry = list(shapely.get_parts(whole))
        if (share := shapely.contains_xy(whole, *points.T).mean()) < _LEAST_ON_LAND:
            cause = f"leaves {1 - share:.0%} of the roads in the sea"
            if land:
                land[0].refuse(f"{cause}; is it a layer of water?")
            dry, notes = [], [f"The coast in the map {cause}, so it is not drawn."]
    centre = centre_of(points)
    radius_km = float(distances_km(centre, points).max()) + 10
    towns = towns or old.towns or gazetteer.towns_within(centre, radius_km)
    is_osm_map = any(note.text == OSM_CREDIT for note in source.notes) if source else False
    is_osm_map |= any(map(is_osm, [*land, *water])) or _OSM in old.credit
    credits = [_OSM] if is_osm_map else []
    if towns:
        credits.append("Names: GeoNames.")
    credit = " ".join(credits)
    backdrop = Backdrop(tuple(dry) or old.land, tuple(wet) or old.water, tuple(towns), credit)
    if not (backdrop.land or backdrop.water):
        notes.append(_NO_LAND)
    return {**files, BACKDROP_FILE: backdrop_json(backdrop)}, notes
