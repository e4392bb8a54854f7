"""A scenario's files with maps of ground failure."""

from collections.abc import Sequence

from quakeway.errors import InputError
from quakeway.formats.earthquakes.event_files import Event
from quakeway.formats.earthquakes.exposure import (
    Exposure,
    hazard_in,
    raster_exposure,
    susceptibility_exposure,
)
from quakeway.formats.native.ground_tables import (
    SUSCEPTIBILITY_FILE,
    exposure_csv,
    read_exposure,
)
from quakeway.formats.native.scenario_folder import Files
from quakeway.formats.text.files import InputFile
from quakeway.scenario.region import Scenario


def _with_exposure(
    files: Files, name: str, scenario: Scenario, new: dict[str, Exposure]
) -> tuple[Files, list[str]]:
    old = read_exposure(InputFile(name, files[name]), scenario) if name in files else {}
    notes = [
        f"{hazard.capitalize()} was read along the roads: {each.affected_km.sum():,.2f} km of them "
        f"lie on ground that is expected to fail, and {each.gap_km.sum():,.1f} km in gaps."
        for hazard, each in new.items()
    ]
    return {**files, name: exposure_csv(scenario, old | dict(new))}, notes


def with_rasters(
    files: Files, name: str, event: Event, scenario: Scenario
) -> tuple[Files, list[str]]:
    """Return the files with an event's rasters in the table of this name; and notes.

    Each takes the place of any earlier raster of its hazard.
    """
    hazards, notes = [hazard_in(raster) for raster in event.rasters], []
    for number, (hazard, raster) in enumerate(zip(hazards, event.rasters, strict=True)):
        if hazard in hazards[:number]:
            raster.refuse(f"is a second map of {hazard}; give one")
        try:
            exposure = raster_exposure(scenario, raster)
        except InputError as error:
            if not event.usgs:
                raise
            notes.append(f"{error}. It was done without.")  # which must not lose the shaking
            continue
        files, more = _with_exposure(files, name, scenario, {hazard: exposure})
        notes += more
    return files, notes


def with_susceptibility(
    files: Files,
    layer: Sequence[InputFile],
    scenario: Scenario,
    hazard: str | None = None,
    top: float | None = None,
) -> tuple[Files, list[str]]:
    exposure, notes = susceptibility_exposure(scenario, layer, top)
    files, more = _with_exposure(
        files, SUSCEPTIBILITY_FILE, scenario, {hazard or hazard_in(layer[0]): exposure}
    )
    return files, notes + more
