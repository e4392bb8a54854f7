"""Calibrated strengths for a region that a build gave plain Hazus ones, unasked."""

from collections.abc import Mapping

import tomlkit

from quakeway.formats.native.settings import read_settings
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.notes import NOTES_FILE
from quakeway.fragility import calibration

MIGRATED = (
    "This region was built with plain Hazus bridge strengths, which forecast about ten times the "
    "closures that Californian earthquakes caused. It now has the calibrated strengths. Any that "
    "you gave yourself are unchanged."
)

_HEADERS = {"links.csv": b"id,from,to,two_way", "bridges.csv": b"id,lon,lat,links,beta"}


def predates_calibration(files: Mapping[str, bytes]) -> bool:
    """Whether a build wrote these files before it could calibrate.

    Such a build named the model boore-2014, which no later one does. It is told from a scenario
    that someone typed by its notes or, in an incident that keeps none, by its tables' headers.
    """
    settings = read_settings(InputFile("scenario.toml", files["scenario.toml"]))
    capacity = settings.capacity
    is_built = NOTES_FILE in files or all(
        files.get(name, b"").startswith(header) for name, header in _HEADERS.items()
    )
    is_chosen = capacity.hazus_factors or b"plain Hazus" in files.get(NOTES_FILE, b"")
    return (
        is_built
        and not is_chosen
        and settings.shaking.model == "boore-2014"
        and {"correlation", "closes_at"} <= capacity.model_fields_set
        and "bias_correlation" not in capacity.model_fields_set
    )


def with_calibration(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files with factors on their plain Hazus medians, and the doubt that remains.

    Only scenario.toml changes, and a bias that it already has is kept.
    """
    settings = tomlkit.parse(InputFile("scenario.toml", files["scenario.toml"]).text())
    settings["description"] = f"{settings.get('description', '')} {calibration.BASIS}".strip()
    capacity = settings.setdefault("capacity", {})
    capacity["hazus_factors"] = list(calibration.FACTORS)
    capacity.setdefault("bias", calibration.BIAS)
    capacity["bias_correlation"] = calibration.BIAS_CORRELATION
    return {**files, "scenario.toml": tomlkit.dumps(settings).encode()}
