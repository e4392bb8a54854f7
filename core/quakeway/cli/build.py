"""quakeway build"""

from pathlib import Path
from typing import Annotated

import typer

from quakeway.cli.events import EventOption, StationsOption, event_of
from quakeway.errors import InputError
from quakeway.formats.files import InputFile


def build(
    folder: Annotated[Path, typer.Argument(help="Where to write the scenario.")],
    bridges: Annotated[
        list[Path],
        typer.Option(help="An inventory. If repeated, they join on the id and later ones win."),
    ],
    roads: Annotated[
        list[Path] | None, typer.Option(help="A layer of lines, or a network. May be repeated.")
    ] = None,
    roads_of: Annotated[
        str | None, typer.Option(help="Or a place whose roads to fetch from OpenStreetMap.")
    ] = None,
    places: Annotated[
        Path | None, typer.Option(help="A table or layer of name, lon, lat, role, [population].")
    ] = None,
    event: EventOption = None,
    stations: StationsOption = False,
    vs30: Annotated[
        Path | None, typer.Option(help="A table of lon, lat, vs30, or a ShakeMap grid.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="By default the folder's.")] = None,
    crs: Annotated[
        str | None, typer.Option(help="For layers and networks that state none.")
    ] = None,
    within: Annotated[
        float | None, typer.Option(min=1, max=5000, help="Metres from a bridge to its road.")
    ] = None,
    only_on_roads: Annotated[
        bool, typer.Option("--only-on-roads", help="Leave out bridges that close no road.")
    ] = False,
    replace: Annotated[
        bool, typer.Option("--replace", help="Write over a scenario that is there.")
    ] = False,
) -> None:
    """Make a scenario from real roads, bridges, places and ShakeMap files."""
    from quakeway.building.builder import NOTES_FILE, Recipe, build
    from quakeway.building.notes import summary
    from quakeway.formats.road_files import read_roads, road_files_at
    from quakeway.formats.road_graphs import download_roads
    from quakeway.formats.scenario_writer import save_files

    if bool(roads) == bool(roads_of):
        raise InputError("give either --roads FILE or --roads-of PLACE")
    recipe = Recipe(
        name or folder.resolve().name,
        download_roads(roads_of)
        if roads_of
        else read_roads([f for path in roads or [] for f in road_files_at(path)], crs),
        [InputFile.at(path) for path in bridges],
        [InputFile.at(places)] if places else [],
        [InputFile.at(vs30)] if vs30 else [],
        event_of(event, stations) if event else None,
        crs,
        within,
        only_on_roads,
    )
    built = build(recipe)
    if not replace and (there := [file for file in built.files if (folder / file).exists()]):
        raise InputError(f"{folder}: already holds {there[0]}; add --replace to write over it")
    save_files(folder, built.files)
    scenario = built.scenario
    attached = sum(bool(bridge.links) for bridge in scenario.bridges)
    print(
        f"{scenario.name}: {len(scenario.links):,} links, {len(scenario.bridges):,} bridges "
        f"({attached:,} on the roads)"
    )
    print(f"Places: {len(scenario.places):,}. Hubs: {len(scenario.hubs):,}.")
    for line in summary(built.notes):
        print(f"- {line}")
    print(f"Each is listed in {folder / NOTES_FILE}. To open it: quakeway serve {folder}")
