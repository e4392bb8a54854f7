"""One earthquake from any mix of ShakeMap's files, each told by what is in it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from quakeway.errors import InputError
from quakeway.formats import shakemap_grid
from quakeway.formats.files import InputFile
from quakeway.formats.origins import origin_in_json, origin_in_xml
from quakeway.formats.rupture import read_fault_text, read_rupture
from quakeway.formats.xml import read_xml
from quakeway.scenario.earthquake import Earthquake
from quakeway.scenario.geography import distances_km
from quakeway.scenario.grid import ShakeMap

_ENDINGS = (".xml", ".json", ".geojson", "_fault.txt", ".flt", ".hdr")
_FARTHEST_APART_KM = 100


@dataclass(frozen=True)
class Event:
    """The earthquake holds the grid, if there is one. `usgs` is its id and its revision there."""

    earthquake: Earthquake
    station_lists: tuple[InputFile, ...] = ()
    usgs: tuple[str, int] | None = None


@dataclass
class EventParts:
    """What some files hold, before they are put together."""

    origins: list[tuple[InputFile, Earthquake]] = field(default_factory=list)
    faults: list[InputFile] = field(default_factory=list)
    station_lists: list[InputFile] = field(default_factory=list)
    grids: list[ShakeMap] = field(default_factory=list)

    @classmethod
    def of(cls, files: Sequence[InputFile]) -> "EventParts":
        parts = cls()
        for file in (each for packed in files for each in packed.unzipped()):
            if file.suffix == ".flt":
                headers = [f for f in files if f.suffix == ".hdr" and f.stem == file.stem]
                parts.grids.append(
                    shakemap_grid.read_raster(
                        file, headers[0] if headers else file.refuse("needs its .hdr file")
                    )
                )
            elif file.opens_with("<"):
                parts._add_xml(file)
            elif file.opens_with("{"):
                parts._add_json(file)
            elif file.suffix != ".hdr":
                parts.faults.append(file)
        return parts

    def _add_xml(self, file: InputFile) -> None:
        root = read_xml(file)
        if origin := origin_in_xml(file, root):
            self.origins.append((file, origin))
        if root.tag == "shakemap_grid":
            self.grids.append(shakemap_grid.read_grid(file, root))
        elif root.find(".//stationlist") is not None or root.tag == "stationlist":
            self.station_lists.append(file)
        elif not origin:
            file.refuse("is not a ShakeMap grid, station list or event")

    def _add_json(self, file: InputFile) -> None:
        document = file.json()
        if origin := origin_in_json(file, document):
            self.origins.append((file, origin))
        elif isinstance(document.get("metadata"), dict) and "mag" in document["metadata"]:
            self.origins.insert(0, (file, read_rupture(file)))
        elif "features" in document:
            self.station_lists.append(file)
        else:
            file.refuse("is not a ShakeMap rupture, station list or event")


def read_event(files: Sequence[InputFile]) -> Event:
    parts = EventParts.of(files)
    if not parts.origins:
        files[0].refuse("does not say where the earthquake was; add its event.xml or rupture.json")
    first, earthquake = parts.origins[0]
    for file, other in parts.origins:
        if distances_km(earthquake.epicentre, other.epicentre)[0, 0] > _FARTHEST_APART_KM:
            file.refuse(f"is of another earthquake than {first.name}")
        earthquake = replace(earthquake, mechanism=earthquake.mechanism or other.mechanism)
    for fault in parts.faults:
        outlined = read_fault_text(fault, earthquake)
        earthquake = earthquake if getattr(earthquake.location, "panels", ()) else outlined
    shakemap = shakemap_grid.merged(parts.grids)
    if parts.grids and not shakemap.ln_g:
        raise InputError(f"{files[0].name}: holds no shaking; an uncertainty file needs its grid")
    # The JSON list is ShakeMap's output, and already holds what its XML inputs do.
    lists = [file for file in parts.station_lists if file.opens_with("{")] or parts.station_lists
    return Event(replace(earthquake, shakemap=shakemap if shakemap.ln_g else None), tuple(lists))


def event_files_at(location: str | os.PathLike[str]) -> list[InputFile]:
    """A folder's ShakeMap files; or one file, with those beside it that it cannot do without."""
    path = Path(location)
    if path.is_dir():
        found = sorted(p for p in path.iterdir() if p.name.lower().endswith(_ENDINGS))
        if not found:
            raise InputError(f"{path}: holds no ShakeMap files")
        return [InputFile.at(each) for each in found]
    file, names = InputFile.at(path), []
    if "grid" in file.stem.lower():
        names = [path.name.replace("grid", "uncertainty")]
    elif file.suffix == ".flt":
        names = [
            f"{file.stem.rpartition('_')[0]}_{kind}.{end}"
            for kind in ("mean", "std")
            for end in ("flt", "hdr")
        ]
    beside = [path.with_name(name) for name in names if name != path.name]
    return [file, *(InputFile.at(each) for each in beside if each.is_file())]


def origin_beside(location: str | os.PathLike[str]) -> list[InputFile]:
    """The file beside a station list or a fault that gives its earthquake, if any."""
    beside = (Path(location).with_name(name) for name in ("rupture.json", "event.xml", "info.json"))
    return [InputFile.at(path) for path in beside if path.is_file()][:1]
