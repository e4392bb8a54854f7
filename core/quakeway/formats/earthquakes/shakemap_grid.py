"""ShakeMap's grid.xml and uncertainty.xml (versions 3 and 4), and its .flt rasters."""

import io
import re
from collections.abc import Iterable
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from quakeway.compute import Floats
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.units import IN_G, tidy_unit
from quakeway.scenario.earthquake import Earthquake
from quakeway.scenario.grid import Grid, ShakeMap

_LEAST_G = 1e-6  # grids round the faintest shaking to 0


def period_of(name: str) -> float | None:
    """From ShakeMap's names for a measure.

    >>> [period_of(name) for name in ("acc", "PSA03", "psa1p0", "sa(3.0)", "pgv")]
    [0.0, 0.3, 1.0, 3.0, None]
    """
    name = name.lower()
    if found := re.fullmatch(r"psa(\d+)p?(\d)|sa\((\d+)\.(\d+)\)", name):
        return float(".".join(filter(None, found.groups())))
    return 0.0 if name in ("pga", "acc") else None


def read_grid(file: InputFile, root: Element) -> ShakeMap:
    """Whatever the file holds of the shaking, its deviations and Vs30."""
    try:
        about = root.findall("grid_specification")[0].attrib
        west, south, east, north = (
            float(about[key]) for key in ("lon_min", "lat_min", "lon_max", "lat_max")
        )
        shape = int(about["nlat"]), int(about["nlon"])
        fields = {
            f.attrib["name"].upper(): (int(f.attrib["index"]) - 1, f.get("units", ""))
            for f in root.iter("grid_field")
        }
        body = root.findtext("grid_data", "").strip()
        table = np.loadtxt(io.StringIO(body), np.float32, ndmin=2) if body else np.empty((0, 0))
    except (IndexError, KeyError):
        file.refuse("is not a ShakeMap grid: its specification or its fields are incomplete")
    except ValueError as error:
        file.refuse(f"is not a ShakeMap grid: {str(error).partition(';')[0]}")
    if east < west:
        east += 360
    if min(shape) < 2 or not (west < east and south < north):
        file.refuse("is not a ShakeMap grid: its bounds enclose nothing")
    if table.shape != (shape[0] * shape[1], len(fields)) or not all(
        0 <= i < len(fields) for i, _ in fields.values()
    ):
        file.refuse(
            f"should have {shape[0] * shape[1]:,} rows of {len(fields)} values, but has "
            f"{len(table):,} of {table.shape[1]}"
        )
    if "LAT" in fields and table[0, fields["LAT"][0]] < table[-1, fields["LAT"][0]]:
        file.refuse(
            "has its rows from south to north, but a ShakeMap grid starts in the north-west"
        )

    ln_g, sigma, vs30 = {}, {}, None
    for name, (column, unit) in fields.items():
        grid = Grid(west, south, east, north, table[:, column].reshape(shape).copy())
        if name == "SVEL":
            vs30 = grid
        elif name.startswith("STD") and (period_s := period_of(name[3:])) is not None:
            sigma[period_s] = grid  # in ln units, whatever the label
        elif (period_s := period_of(name)) is not None:
            if (worth := IN_G.get(tidy_unit(unit) or "%g")) is None:
                file.refuse(f"{name} is in '{unit}', which is not a known unit of acceleration")
            shaking_g = np.where(
                grid.values >= 0, np.maximum(grid.values * worth, _LEAST_G), np.nan
            )
            ln_g[period_s] = replace(grid, values=np.log(shaking_g))
    return ShakeMap(ln_g, sigma, vs30)


def read_raster(file: InputFile, header: InputFile) -> ShakeMap:
    """A file named like psa1p0_mean.flt or pga_std.flt."""
    measure, _, kind = file.stem.lower().partition("_")
    if (period_s := period_of(measure)) is None or kind not in ("mean", "std"):
        return ShakeMap({}, {})
    try:
        about = dict(line.upper().split() for line in header.text().splitlines() if line.strip())
        rows, columns = int(about["NROWS"]), int(about["NCOLS"])
        west, north, wide, tall = (
            float(about[key]) for key in ("ULXMAP", "ULYMAP", "XDIM", "YDIM")
        )
        order = ">" if about.get("BYTEORDER", "L").startswith("M") else "<"
        values = np.frombuffer(file.data, f"{order}f4").reshape(rows, columns).astype(np.float32)
        values[values == float(about.get("NODATA", 999))] = np.nan
    except (KeyError, ValueError):
        file.refuse(f"does not fit its header, {header.name}")
    found = {
        period_s: Grid(west, north - tall * (rows - 1), west + wide * (columns - 1), north, values)
    }
    return ShakeMap(found, {}) if kind == "mean" else ShakeMap({}, found)


def merged(parts: Iterable[ShakeMap]) -> ShakeMap:
    whole = ShakeMap({}, {})
    for part in parts:
        whole = ShakeMap(
            {**whole.ln_g, **part.ln_g}, {**whole.sigma, **part.sigma}, part.vs30 or whole.vs30
        )
    return whole


def grid_xml(shakemap: ShakeMap, earthquake: Earthquake, around: Floats) -> bytes:
    """One grid.xml for the part that covers some points, with the deviations as further fields."""
    first = next(iter(shakemap.ln_g.values())).around(around)
    rows, columns = first.values.shape
    lon, lat = np.meshgrid(
        np.linspace(first.west, first.east, columns), np.linspace(first.north, first.south, rows)
    )
    points = np.column_stack([lon.ravel(), lat.ravel()])
    fields: dict[tuple[str, str], Floats] = {
        ("LON", "dd"): points[:, 0],
        ("LAT", "dd"): points[:, 1],
    }
    for period_s, grid in shakemap.ln_g.items():
        name = f"PSA{round(10 * period_s):02}" if period_s else "PGA"
        fields[name, "%g"] = 100 * np.exp(grid.at(points))
        if period_s in shakemap.sigma:
            fields[f"STD{name}", "ln(g)"] = shakemap.sigma[period_s].at(points)
    centre = earthquake.epicentre
    head = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<shakemap_grid shakemap_event_type="{earthquake.status.upper()}">',
        (
            f'<event magnitude="{earthquake.magnitude:g}" depth="{earthquake.depth_km:g}" '
            f'lon="{centre[0]}" lat="{centre[1]}"/>'
        ),
        f'<grid_specification lon_min="{first.west}" lat_min="{first.south}" '
        f'lon_max="{first.east}" '
        f'lat_max="{first.north}" nlon="{columns}" nlat="{rows}"/>',
        *(
            f'<grid_field index="{n}" name="{name}" units="{unit}"/>'
            for n, (name, unit) in enumerate(fields, 1)
        ),
        "<grid_data>",
    ]
    stream = io.BytesIO()
    formats = ["%.4f"] * 2 + ["%.5g"] * (len(fields) - 2)
    np.savetxt(
        stream,
        np.column_stack(list(fields.values())),
        formats,
        header="\n".join(head),
        footer="</grid_data>\n</shakemap_grid>",
        comments="",
    )
    return stream.getvalue()
