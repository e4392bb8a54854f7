"""Roads from any of the files that can hold them."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakeway.compute import Floats
from quakeway.errors import InputError
from quakeway.formats import road_graphs, tntp
from quakeway.formats.files import InputFile
from quakeway.formats.layers import SIDECARS, is_layer, read_layer
from quakeway.formats.roads import RoadSource, roads_in_layer
from quakeway.formats.tables import cell_text


def _kind(file: InputFile) -> str:
    head = file.data[:3000].replace(b"\0", b"").decode("latin-1").lower()
    if "<number of links>" in head:
        return "net"
    if "<total od flow>" in head:
        return "trips"
    if re.match(r"\W*node\s+x\s+y", head):
        return "positions"
    if "<graphml" in head:
        return "graphml"
    if file.opens_with("{") and not re.search('"(features|type)"', head):
        return "edges" if '"from"' in head else "xy"
    return "layer" if is_layer(file) else "sidecar" if file.suffix in SIDECARS else "table"


def _positions(
    kinds: dict[str, list[InputFile]], files: Sequence[InputFile], crs: str | None
) -> dict[str, Floats]:
    for file in kinds.get("positions", []):
        return tntp.tntp_positions(file, crs)
    for file in kinds.get("layer", []):
        frame = read_layer(file, files, "Point", crs)
        if (frame.geom_type == "Point").all():
            ids = frame["id"] if "id" in frame else frame.iloc[:, 0]
            return {
                cell_text(n): np.array([p.x, p.y]) for n, p in zip(ids, frame.geometry, strict=True)
            }
    for file in kinds.get("xy", []):
        at = road_graphs.json_positions(file, crs)
        return {name.lstrip("n"): point for name, point in at.items()} if "net" in kinds else at
    return files[0].refuse("gives no positions; add the file of its nodes")


def read_roads(packed: Sequence[InputFile], crs: str | None = None) -> RoadSource:
    files = [file for each in packed for file in each.unzipped(_is_map_part)]
    kinds: dict[str, list[InputFile]] = {}
    for file in files:
        kinds.setdefault(_kind(file), []).append(file)
    if "net" in kinds:
        return tntp.read_tntp(
            kinds["net"][0], _positions(kinds, files, crs), next(iter(kinds.get("trips", [])), None)
        )
    if "edges" in kinds:
        return road_graphs.read_json_edges(kinds["edges"][0], _positions(kinds, files, crs))
    if "graphml" in kinds:
        return road_graphs.read_graphml(kinds["graphml"][0])
    if "layer" in kinds:
        first, *others = (
            roads_in_layer(f, read_layer(f, files, "Line", crs)) for f in kinds["layer"]
        )
        first.roads += [road for other in others for road in other.roads]
        return first
    if "table" in kinds:
        return road_graphs.read_exposure(kinds["table"])
    raise InputError(f"{packed[0].name}: holds no roads")


def _is_map_part(name: str) -> bool:
    return name.lower().endswith(
        (".shp", *SIDECARS, ".gpkg", "json", ".graphml", ".osm", ".pbf", ".tntp", ".csv")
    )


def road_files_at(location: str | os.PathLike[str]) -> list[InputFile]:
    """A file, with the nodes and trips that lie beside a TNTP network or a table of edges."""
    path, file = Path(location), InputFile.at(location)
    if (kind := _kind(file)) == "net":
        patterns = [
            "*_trips.tntp",
            "*_node.tntp",
            "*nodes.geojson",
            "*coordinates.geojson",
            "nodes.json",
        ]
        stem = path.name.lower().partition("_net")[0]
        beside = [
            p
            for pattern in patterns
            for p in sorted(path.parent.iterdir())
            if Path(p.name.lower()).match(pattern)
        ]
        return [
            file,
            *(InputFile.at(p) for p in beside if p.name.lower().startswith((stem, "nodes"))),
        ]
    nodes = path.with_name(path.name.replace("edges", "nodes"))
    return (
        [file, InputFile.at(nodes)]
        if kind in ("edges", "table") and nodes != path and nodes.is_file()
        else [file]
    )
