"""The field form's submissions, as ODK Central, ODK Briefcase and KoboToolbox export them."""

import re
from dataclasses import replace

import numpy as np
import shapely

from quakeway.errors import InputError
from quakeway.formats.native.evidence_rows import MOST_REPORTS, report_from_row
from quakeway.formats.native.field_form import GRADES, QUESTIONS, STATES, SURENESS, choice_names
from quakeway.formats.text.cells import Row
from quakeway.formats.text.files import InputFile
from quakeway.formats.text.tables import Layout, columns_in, read_table
from quakeway.scenario.geography import LonLat
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import BridgeReport, Report
from quakeway.scenario.wording import located

_IDS = {"key": "key", "uuid": "uuid", "instanceid": "instance", "rootuuid": "root"}
_OTHERS = {"submissiondate": "sent", "submissiontime": "sent", "reviewstate": "review"}
_OTHERS |= {"validationstatus": "review", "seeniso": "seen_iso", "seenat": "seen_at"}
_NEAR_M, _FARTHEST_M, _TOO_CLOSE_TO_TELL_M = 100.0, 500.0, 30.0
_DOUBTFUL = 0.7


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


def _column(plain: str) -> str | None:
    """Whatever group it is in, and whether it goes by its name or by its question."""
    known = {_bare(words): name for name, words in QUESTIONS.items()}
    known |= {name: name for name in QUESTIONS} | _IDS | _OTHERS
    for part, name in (
        ("latitude", "lat"),
        ("longitude", "lon"),
        ("accuracy", "accuracy"),
        ("precision", "accuracy"),
    ):
        known |= {_bare(stem) + part: name for stem in ("location", QUESTIONS["location"])}
    words = re.split(r"[_/:]", plain)
    return next(
        filter(None, (known.get(_bare("".join(words[n:]))) for n in range(len(words)))), None
    )


_LAYOUT = Layout(
    ["state"],
    [*QUESTIONS, *_IDS.values(), "seen_iso", "sent", "review"],
    ["lat", "lon", "accuracy"],
    rename=_column,
    is_ours=False,
    most_rows=MOST_REPORTS,
)


def submissions_in(packed: InputFile) -> list[Row] | None:
    """None if the file is no such export. Central's is a zip, with the table at its top."""
    try:
        (file, *_) = packed.unzipped(lambda name: name.endswith(".csv") and "/" not in name)
        names = {*columns_in(file, _LAYOUT)}
    except (InputError, ValueError):
        return None
    is_export = names & {*_IDS.values()} and names & {"bridge", "lat", "location"}
    return read_table(file, _LAYOUT) if is_export else None


def _chosen(row: Row, column: str, choices: dict[str, str]) -> str:
    """A choice's name, where the export gives its label."""
    names = {_bare(words): name for name, words in choices.items()}
    return names.get(_bare(row.text(column)), row.text(column))


def _position(row: Row) -> tuple[LonLat, float] | None:
    """With its accuracy in metres. A phone with no fix gives 0, 0."""
    if not row.has("lat") and row.has("location"):
        parts = zip(
            ("lat", "lon", "height", "accuracy"), row.text("location").split(), strict=False
        )
        row = replace(row, cells=dict(parts), decimal=".")
    if not row.has("lat") or (point := row.point()) == (0, 0):
        return None
    return point, row.number("accuracy", 0.0)


class _Matcher:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, roads = scenario, scenario.road_index
        self._named = {name: id for id, name in choice_names(scenario).items()}
        self._named |= {located(b, scenario): b.id for b in scenario.bridges}
        self._named |= {bridge.id: bridge.id for bridge in scenario.bridges}
        points = [[b.point, scenario.drawn_at[b.id]] for b in scenario.bridges]
        self._spots = shapely.multipoints(roads.flat.to_km(points).reshape(-1, 2, 2))

    def bridges(self, row: Row) -> tuple[list[str], str]:
        """Those that it may be about, and in words how they were found or why none was."""
        if name := self._named.get(row.text("bridge")):
            return [name], ""
        unknown = f"'{row.text('bridge')}' is no bridge here. " * row.has("bridge")
        if (position := _position(row)) is None:
            return [], f"{unknown}It names no bridge and gives no position."
        (lon, lat), accuracy_m = position
        away_m = 1000 * shapely.distance(self._spots, self._scenario.road_index.spot((lon, lat)))
        nearest_m, where = away_m.min(initial=np.inf), f"{lat:.5f}, {lon:.5f}"
        if nearest_m > min(_NEAR_M + 2 * accuracy_m, _FARTHEST_M):
            return [], f"{unknown}No bridge is near {where}."
        rows = np.flatnonzero(away_m <= nearest_m + max(_TOO_CLOSE_TO_TELL_M, 2 * accuracy_m))
        names = [self._scenario.bridges[row].id for row in rows]
        if len(names) > 1:
            return names, f"{unknown}Its position, {where}, fits {', '.join(names)}."
        return names, f"{unknown}Matched by position, {nearest_m:.0f} m away."


def _reports(row: Row, key: str, matcher: _Matcher, scenario: Scenario) -> list[Report]:
    """What fits no one bridge becomes a note. Bad news also goes, with doubt, to each that fits."""
    state, (names, how) = _chosen(row, "state", STATES | GRADES), matcher.bridges(row)
    column = next((name for name in ("seen_iso", "seen_at", "sent") if row.has(name)), "sent")
    note = " ".join(
        filter(
            None, [row.text("remarks"), how, "The time is when it was sent." * (column == "sent")]
        )
    )
    common = {"author": row.text("crew"), "time": row.time(column), "note": note, "odk_key": key}
    is_limit = state in ("closed", "emergency-only")
    sure = "" if is_limit else _chosen(row, "sure", SURENESS)
    cells = common | {"kind": "restriction" if is_limit else "bridge", "state": state}
    cells |= {"confidence": f"{sure.rstrip('%')}%" if sure else ""}
    said = report_from_row(Row(row.where, cells | {"target": (names or ["?"])[0]}))
    if len(names) == 1:
        return [said]
    words = f"A field report could not be placed: {(STATES | GRADES).get(state, state)}. {note}"
    found = [report_from_row(Row(row.where, common | {"kind": "note", "note": words}))]
    if isinstance(said, BridgeReport) and scenario.closes(said):
        doubt = min(said.confidence, _DOUBTFUL)
        found += [replace(said, target=name, confidence=doubt) for name in names]
    return found


def reports_in(rows: list[Row], scenario: Scenario) -> tuple[list[Report], list[str]]:
    """With notes. Of rows that share a submission's id, the last counts."""
    matcher, found, rejected = _Matcher(scenario), dict[str, list[Report]](), 0
    for row in rows:
        key = next(filter(None, map(row.text, ("key", "root", "uuid", "instance"))), "")
        key = re.sub("^uuid:?", "", key) or row.refuse("the submission has no id")
        if re.search("rejected|not.?approved", row.text("review").lower()):
            rejected += 1
        else:
            found[key] = _reports(row, key, matcher, scenario)
    reports = [report for together in found.values() for report in together]
    for report in reports:
        scenario.check_report(report)
    counts = {
        "Matched by position": sum("Matched by position" in report.note for report in reports),
        "Not placed on one bridge, and so kept as notes": sum(r.kind == "note" for r in reports),
        "Repeats, counted once": len(rows) - rejected - len(found),
        "Rejected by a reviewer and left out (withdraw any that were added before)": rejected,
    }
    return reports, [f"{words}: {count}." for words, count in counts.items() if count]
