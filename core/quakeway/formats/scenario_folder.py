"""A scenario as a folder, and the folders that come with Quakeway."""

import os
from pathlib import Path

import networkx as nx

from quakeway.errors import InputError
from quakeway.formats import region_tables as tables
from quakeway.formats.files import InputFile
from quakeway.formats.settings import earthquake_of, read_settings, shaking_of
from quakeway.hazard.shaking import ShakingModel
from quakeway.network.graph import directed, road_edges
from quakeway.scenario.region import Example, Scenario

DEFAULT_SCENARIO = "san-fernando-valley"
MOST_BRIDGES = 10_000


def bundled_scenarios() -> dict[str, Path]:
    """By name. A wheel holds them in the package, and a checkout in `scenarios/`."""
    package = Path(__file__).resolve().parents[1]
    root = (
        package / "bundled" if (package / "bundled").is_dir() else package.parents[1] / "scenarios"
    )
    return {file.parent.name: file.parent for file in sorted(root.glob("*/scenario.toml"))}


def scenario_folder(scenario: str | os.PathLike[str]) -> Path:
    path, bundled = Path(scenario), bundled_scenarios()
    if path.name == "scenario.toml" and path.is_file():
        return path.parent
    if str(scenario) in bundled and not (path / "scenario.toml").is_file():
        return bundled[str(scenario)]
    if path.is_dir():
        return path
    raise InputError(
        f"{scenario}: is neither a folder nor a bundled scenario ({', '.join(bundled)})"
    )


def load_scenario(scenario: str | os.PathLike[str]) -> Scenario:
    """Read a scenario folder, or a bundled scenario by name.

    Raises `InputError` naming the file, the row and the cause.

    >>> load_scenario("four-cities")
    <Scenario 'Four cities': 6 links, 6 bridges>
    """
    folder = scenario_folder(scenario)

    def beside(name: str) -> InputFile:
        return InputFile.at(folder / name)

    def table(name: str) -> InputFile:
        is_workbook = (folder / f"{name}.xlsx").exists() and not (folder / f"{name}.csv").exists()
        return beside(f"{name}.xlsx" if is_workbook else f"{name}.csv")

    file = beside("scenario.toml")
    settings = read_settings(file)
    node_file, bridge_file = table("nodes"), table("bridges")
    nodes = tables.rows_by_id(node_file, tables.NODES)
    links = tables.rows_by_id(table("links"), tables.LINKS)
    bridges = tables.rows_by_id(bridge_file, tables.BRIDGES)
    if len(bridges) > MOST_BRIDGES:
        bridge_file.refuse(f"has {len(bridges):,} bridges, and the limit is {MOST_BRIDGES:,}")
    ductility = settings.capacity.ductility_correlation
    loaded = Scenario(
        name=settings.name or folder.resolve().name,
        earthquake=earthquake_of(settings, file, beside),
        shaking=shaking_of(settings, file),
        nodes=tuple(map(tables.node_from_row, nodes.values())),
        links=tuple(tables.link_from_row(row, nodes) for row in links.values()),
        bridges=tuple(tables.bridge_from_row(row, links) for row in bridges.values()),
        capacity_correlation=settings.capacity.correlation,
        ductility_correlation=settings.capacity.correlation if ductility is None else ductility,
        closes_at=settings.capacity.closes_at,
        description=settings.description,
        examples=tuple(Example(each.title, each.files, each.text) for each in settings.example),
    )

    shaking = ShakingModel(loaded.earthquake, loaded.shaking)
    for bridge in loaded.bridges:
        try:
            shaking.check_period(loaded.ground_of(bridge).period_s)
        except InputError as error:
            bridges[bridge.id].refuse(str(error))
        if (bridge.cost is None) != (loaded.bridges[0].cost is None):
            bridges[bridge.id].refuse("cost must be given for every bridge or for none")
    if not loaded.hubs:
        node_file.refuse("no node has the role hub, so there is nowhere for a place to reach")
    backwards = directed(road_edges(loaded), range(len(nodes))).reverse(copy=False)
    hubs = [loaded.node_index[hub.id] for hub in loaded.hubs]
    served = {node for layer in nx.bfs_layers(backwards, hubs) for node in layer}
    for place in loaded.places:
        if loaded.node_index[place.id] not in served:
            nodes[place.id].refuse(
                f"place '{place.id}' has no route to any hub even before the earthquake; check "
                "its links and their directions"
            )
    return loaded
