"""GIS layers, in longitude and latitude.

A file on disk may be anything that GeoPandas reads. One from a browser must be a shapefile,
GeoJSON, GeoPackage or OSM file, since other formats can tell GDAL to open further files.
"""

import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from quakeway.errors import InputError
from quakeway.formats.cells import Row
from quakeway.formats.files import InputFile
from quakeway.formats.tables import Layout, cell_text

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SIGNS = {b"\x00\x00\x27\x0a": ".shp", b"SQLite format 3": ".gpkg"}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".tntp", "")


def is_layer(file: InputFile) -> bool:
    if file.suffix in SIDECARS:
        return False
    if file.opens_with("{") or file.data.startswith(tuple(_SIGNS)) or _is_osm(file):
        return True
    return file.path is not None and file.suffix not in _TABLES


def _is_osm(file: InputFile) -> bool:
    return b"OSMHeader" in file.data[:20] or bool(
        re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>)?\s*<osm\b", file.data)
    )


@contextmanager
def _on_disk(file: InputFile, others: Sequence[InputFile]) -> Iterator[Path]:
    if file.path:
        yield file.path
        return
    suffix = next((end for sign, end in _SIGNS.items() if file.data.startswith(sign)), ".osm")
    if re.search(rb"OGRVRT|<!ENTITY|GDALG|gdal_streamed", file.data[:100_000], re.IGNORECASE):
        file.refuse("refers to other files, so it cannot be uploaded")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer" + suffix)
        path.write_bytes(file.data)
        for other in others:
            if other.stem == file.stem and other.suffix in SIDECARS:
                path.with_suffix(other.suffix).write_bytes(other.data)
        yield path


def _geojson(file: InputFile) -> Any:
    import geopandas

    document = file.json()
    try:
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        features = [
            {**each, "properties": {"id": each.get("id", number), **(each.get("properties") or {})}}
            for number, each in enumerate(document["features"])
        ]
        frame = geopandas.GeoDataFrame.from_features(
            features, crs if re.fullmatch(r"[\w:.]+", str(crs or "")) else None
        )
        frame.attrs["length"] = (document.get("units") or {}).get("length", "")
    except Exception:  # shapely, pyproj and pandas each have their own
        file.refuse("is not a GeoJSON collection of features")
    return frame


def read_layer(file: InputFile, others: Sequence[InputFile], shape: str, crs: str | None) -> Any:
    """A GeoDataFrame of the first layer that holds this `shape`: Line or Point."""
    import geopandas

    if file.opens_with("{"):
        frame = _geojson(file)
    else:
        with _on_disk(file, others) as path, warnings.catch_warnings(action="ignore"):
            try:
                layers = geopandas.list_layers(path)
                fitting = layers.name[layers.geometry_type.fillna("").str.contains(shape)]
                frame = geopandas.read_file(path, layer=[*fitting, *layers.name][0])
            except (RuntimeError, ValueError, IndexError):
                hint = " (a shapefile needs its .shx and .dbf too)" * (file.suffix == ".shp")
                file.refuse(f"is not a map layer that can be read{hint}")
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.geometry.isna().all():
        file.refuse("holds no shapes")
    try:
        frame = frame.set_crs(crs) if crs and frame.crs is None else frame
        frame = frame if frame.crs is None else frame.to_crs(4326)
    except RuntimeError:
        raise InputError(
            f"{file.name}: the coordinate system '{crs or frame.crs}' is not known"
        ) from None
    check_degrees(file, frame.total_bounds.reshape(2, 2))
    return frame


def check_degrees(file: InputFile, points: Any) -> None:
    lon, lat = np.abs(points).max(axis=0)
    if lon <= 90 < lat <= 180:
        file.refuse("has latitudes beyond 90; are longitude and latitude swapped?")
    if not (lon <= 360 and lat <= 90):
        file.refuse("is not in degrees and does not say what it is in; give its coordinate system")


def layer_rows(file: InputFile, frame: Any, layout: Layout) -> list[Row]:
    """The features as rows of a table, each at a point on its shape."""
    table = frame.drop(columns=frame.geometry.name)
    names = layout.names([*map(str, table.columns)])
    units = layout.header_units([*map(str, table.columns)])
    if length := frame.attrs.get("length"):
        units = {name: length for name in names if "ft" in layout.units.get(name, ())} | units
    rows = []
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    for number, (values, point) in enumerate(
        zip(cells, frame.representative_point(), strict=True), 1
    ):
        texts = dict(zip(names, map(cell_text, values), strict=True))
        if point is not None and not point.is_empty:
            texts |= {"lon": f"{point.x:.7f}", "lat": f"{point.y:.7f}"}
        rows.append(Row(f"{file.name}, feature {number}", texts, ".", units, layout.units))
    return rows
