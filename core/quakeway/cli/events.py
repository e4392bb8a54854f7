"""quakeway events, load-event, susceptibility and watch"""

import time
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from quakeway.cli.output import JsonOption, ScenarioArgument, print_json, print_table
from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import (
    Event,
    EventParts,
    event_files_at,
    origin_beside,
    read_event,
)
from quakeway.formats.earthquakes.usgs import Usgs, is_event_id
from quakeway.formats.native.aftershock_writer import with_aftershock
from quakeway.formats.native.hazard_writer import with_susceptibility
from quakeway.formats.native.scenario_folder import Files, load_scenario, scenario_files
from quakeway.formats.native.scenario_writer import (
    has_same_earthquake,
    save_files,
    with_event,
    with_station_put_back,
)
from quakeway.formats.text.files import InputFile
from quakeway.service.watch.news import news, recent_near

EventOption = Annotated[
    list[str] | None,
    typer.Option(
        help="A ShakeMap file or folder or a ground-failure raster, which may be repeated; or a "
        "USGS event id."
    ),
]
StationsOption = Annotated[
    bool, typer.Option("--stations", help="From USGS, take the station list and not the grid.")
]
_Folder = Annotated[
    Path, typer.Argument(exists=True, file_okay=False, help="A scenario folder of your own.")
]
_Magnitude = Annotated[float, typer.Option(help="The least magnitude of interest.")]


def event_of(given: list[str], stations: bool) -> Event:
    if len(given) == 1 and is_event_id(given[0]) and not Path(given[0]).exists():
        return Usgs().event(given[0], stations=stations)
    files = [file for path in given for file in event_files_at(path)]
    try:
        return read_event(files)
    except InputError:
        if EventParts.of(files).origins or not (beside := origin_beside(given[0])):
            raise
        return read_event(files + beside)


def _save(folder: Path, files: Files, what: str, notes: Sequence[str]) -> None:
    save_files(folder, files)
    print(f"{datetime.now():%H:%M:%S} {folder} now has {what}.", *notes, sep="\n- ", flush=True)


def _replace_earthquake(folder: Path, event: Event, keep: Sequence[str] = ()) -> None:
    files, notes = with_event(scenario_files(folder), event)
    for name in keep:
        files = with_station_put_back(files, name)
        notes.append(f"{name} was put back.")
    _save(folder, files, event.in_words(), notes)


def events(
    scenario: ScenarioArgument,
    days: Annotated[float, typer.Option(min=0, max=50_000, help="How far back to look.")] = 30,
    magnitude: _Magnitude = 4.0,
    as_json: JsonOption = False,
) -> None:
    """List recent earthquakes near a scenario, from USGS."""
    listed = recent_near(Usgs(), load_scenario(scenario), days, magnitude)
    if as_json:
        print_json({"events": [vars(each) | {"time": each.time.isoformat()} for each in listed]})
    elif listed:
        print_table(
            ["Id", "Time (UTC)", "Earthquake"],
            ([e.id, f"{e.time:%Y-%m-%d %H:%M}", e.title] for e in listed),
        )
    else:
        print(
            f"USGS lists no earthquake of magnitude {magnitude:g} or more nearby in {days:g} days."
        )


def load_event(
    folder: _Folder,
    event: Annotated[
        list[str], typer.Argument(help="ShakeMap files or a folder; or a USGS event id.")
    ],
    stations: StationsOption = False,
    keep: Annotated[
        list[str] | None, typer.Option(help="An instrument not to set aside. May be repeated.")
    ] = None,
    aftershock: Annotated[
        bool, typer.Option("--aftershock", help="Add it as a later earthquake, and keep the first.")
    ] = False,
    when: Annotated[
        str, typer.Option("--time", help="Of an aftershock, if its files do not say.")
    ] = "",
) -> None:
    """Replace a scenario's earthquake, or add its ground failure or an aftershock."""
    found = event_of(event, stations)
    if aftershock:
        files, scenario = scenario_files(folder), load_scenario(folder)
        files, notes = with_aftershock(files, found, scenario, when, keep or ())
        role = "as" if found.earthquake else "for"
        _save(folder, files, f"{found.in_words()} {role} an aftershock", notes)
    else:
        _replace_earthquake(folder, found, keep or ())


def susceptibility(
    folder: _Folder,
    layer: Annotated[Path, typer.Argument(help="A GeoTIFF of classes, or a layer of zones.")],
    hazard: Annotated[
        Literal["landslide", "liquefaction"] | None, typer.Option(help="If its name does not say.")
    ] = None,
    top: Annotated[float | None, typer.Option(min=1e-6, help="The highest class.")] = None,
) -> None:
    """Add an agency's map of where the ground may fail, for any earthquake."""
    files, scenario = scenario_files(folder), load_scenario(folder)
    files, notes = with_susceptibility(files, [InputFile.at(layer)], scenario, hazard, top)
    _save(folder, files, "a map of susceptibility", notes)


def watch(
    folder: _Folder,
    magnitude: _Magnitude = 5.0,
    every: Annotated[float, typer.Option(min=10, help="Seconds between looks.")] = 60,
    once: Annotated[bool, typer.Option("--once", help="Look once and stop.")] = False,
) -> None:
    """Follow USGS: take up a new earthquake, and each revision of its ShakeMap."""
    said: set[str] = set()
    while True:
        found = news(Usgs(), scenario := load_scenario(folder), magnitude)
        files = scenario_files(folder)
        if found.revised and not has_same_earthquake(
            files, with_event(files, found.revised, scenario)[0]
        ):
            _replace_earthquake(folder, found.revised)
        lines = found.remarks + [
            f"Another earthquake: {e.title}. To add it: quakeway load-event {folder} {e.id} "
            "--aftershock"
            for e in found.others
        ]
        if found.failure and not once:
            lines.append(str(found.failure))
        for line in lines:
            if line not in said:
                print(line, flush=True)
        if once and found.failure:
            raise found.failure
        if once:
            return
        said = set(lines)
        time.sleep(every)
