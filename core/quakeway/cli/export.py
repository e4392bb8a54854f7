"""quakeway export"""

from pathlib import Path
from typing import Annotated

import typer

from quakeway.cli.inputs import EvidenceOption, SeedOption, opened_whole
from quakeway.cli.output import ScenarioArgument, write_file
from quakeway.errors import InputError
from quakeway.incident.store import now
from quakeway.scenario.wording import clock


def export(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Argument(help="Ending in .html, .geojson, .gpkg or .csv.")],
    evidence: EvidenceOption = None,
    seed: SeedOption = 0,
) -> None:
    """Write a situation report, or every chance for GIS."""
    from quakeway.reporting import gis
    from quakeway.reporting.situation import situation_report

    writers = {".geojson": gis.geojson, ".gpkg": gis.geopackage, ".csv": gis.table}
    if out.suffix not in (".html", *writers):
        raise InputError(f"{out}: should end in .html, .geojson, .gpkg or .csv")
    model, reports, title, mark = opened_whole(scenario, evidence, None)
    result = model.assess(reports, seed=seed)
    if out.suffix == ".html":
        write_file(out, situation_report(result, reports, title, clock(now()), mark))
    else:
        write_file(out, writers[out.suffix](result, mark))
