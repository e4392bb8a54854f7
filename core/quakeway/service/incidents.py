"""The commands that change an incident, and the way to read one."""

import logging
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from quakeway.decisions.teams import Team
from quakeway.decisions.what_if import Comparison
from quakeway.errors import InputError
from quakeway.exercise.drill import Drill
from quakeway.exercise.running import Running, begin, has_exercise
from quakeway.formats.native.evidence_rows import report_from_row
from quakeway.formats.native.scenario_folder import Files, scenario_of
from quakeway.formats.native.settings import read_settings
from quakeway.formats.text.cells import Row
from quakeway.formats.text.files import InputFile
from quakeway.incident.archive import exported, read_archive
from quakeway.incident.log import Entry, Heading, scenario_at, standing
from quakeway.incident.store import Edit, Receipt, Store, digest, now
from quakeway.incident.users import User, Users
from quakeway.incident.watch_records import WatchRecords
from quakeway.scenario.operations import ReviewReport, TeamReport, evidence_among
from quakeway.scenario.ordering import zoned
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Contradiction, MagnitudeReport, Report
from quakeway.scenario.road_reports import on_its_road
from quakeway.service.analysis import Analysis
from quakeway.service.snapshot import Snapshot
from quakeway.service.uploads import edits_from
from quakeway.service.worker import Progress, Worker

_ANSWERS_KEPT, _WEEK_S = 6, 7 * 86_400
_LOG = logging.getLogger("quakeway")


class Forbidden(InputError):
    """The user's role does not allow it."""


class NoSuchIncident(InputError):
    """Nothing is stored under that id."""


def require_reporter(user: User) -> None:
    if user.role != "report":
        raise Forbidden("you are signed in to view, and not to report")


def typed_report(cells: Mapping[str, object], corrects: int | None = None) -> Report:
    """From a row of the evidence table. A new report with no time was seen now."""
    texts = {name: str(value).strip() for name, value in cells.items() if value is not None}
    texts["time"] = texts.get("time") or ("" if corrects else now())
    return report_from_row(
        Row(f"the correction of {corrects}" if corrects else "this report", texts)
    )


class Service:
    """The incidents in one data folder. Threads may share it, and processes may share the folder.

    No command waits for inference: it checks the form of what it is given, writes it, and wakes the
    incident's worker. No worker runs until an incident is changed or read.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._store = folder, Store(folder)
        self.users, self.analysis = Users(self._store), Analysis(self._store)
        self.watch_records = WatchRecords(self._store)
        self._lock, self._ordering = threading.Lock(), threading.Lock()
        self._workers: OrderedDict[str, Worker] = OrderedDict()
        self._headings: dict[str, Heading] = {}

    def incidents(self) -> dict[str, Heading]:
        """By id, the latest first."""
        self._headings = self._store.incidents()
        return self._headings

    def files(self, version: str) -> Files:
        return self._store.files(version)

    def usgs_events(self, within_s: float) -> dict[str, str]:
        """The USGS event, if any, of each real incident that was begun or revised so lately."""
        since = (datetime.now(UTC) - timedelta(seconds=within_s)).isoformat()
        found: dict[str, str] = {}
        for incident, data in self._store.settings_of_real_incidents(since).items():
            given = read_settings(InputFile("scenario.toml", data)).earthquake
            found |= {incident: given.usgs.id} if given.usgs and given.status == "actual" else {}
        return found

    def latest_real(self) -> str:
        """The one that the watch last started, if that was in the last week; else the newest."""
        real = [h for h in self.incidents().values() if h.kind == "real"]
        if not (found := self.watched() or next((heading.id for heading in real), "")):
            raise NoSuchIncident("there is no real incident yet")
        return found

    def watched(self) -> str:
        """The incident of the largest earthquake that the watch has seen in the last week."""
        recent = [
            each
            for each in self.watch_records.sightings()
            if each.incident == f"usgs-{each.id}" and not each.is_deleted
            if time.time() - each.first_seen < _WEEK_S
        ]
        return max(recent, key=lambda each: each.magnitude).incident if recent else ""

    def back_up(self, path: Path) -> None:
        self._store.back_up(path)

    def _heading(self, incident: str) -> Heading:
        if heading := self._headings.get(incident) or self.incidents().get(incident):
            return heading
        raise NoSuchIncident(f"there is no incident '{incident}'")

    def _worker(self, incident: str) -> Worker:
        heading = self._heading(incident)
        with self._lock:
            if incident not in self._workers:
                self._workers[incident] = Worker(
                    lambda: self._store.log(incident),
                    lambda log: self.analysis.update(heading, log),
                )
            self._workers.move_to_end(incident)
            for old in list(self._workers)[:-_ANSWERS_KEPT]:
                # A real incident's last good answer must outlive a failure.
                if not (self._workers[old].is_running or self._workers[old].progress.failure):
                    del self._workers[old]
            return self._workers[incident]

    def snapshot(self, incident: str) -> Snapshot:
        """At once, however far behind the forecast is."""
        worker = self._worker(incident)
        progress = worker.progress  # before the log, so that the answer is never ahead of it
        log = self._store.log(incident)
        worker.wake(len(log))
        return Snapshot(self._heading(incident), log, progress, self.analysis)

    def caught_up(
        self, incident: str, seconds: float | None = None, refined: bool = False
    ) -> Snapshot:
        """Once the worker has done with all that the log holds now, or after so many seconds."""
        self._worker(incident).wait(self._store.length(incident), refined=refined, seconds=seconds)
        return self.snapshot(incident)

    def has_more_entries(self, seen: Snapshot) -> bool:
        return self._store.length(seen.id) != len(seen.log)

    def has_better_answer(self, seen: Snapshot) -> bool:
        worker = self._worker(seen.id)
        worker.wake(len(seen.log))
        return worker.progress != seen.progress

    def replay(self, seen: Snapshot, change: int) -> Snapshot:
        """What was believed after an earlier change. It waits for that to be worked out."""
        log = [entry for entry in seen.log if entry.change <= change]
        answer = self.analysis.past(seen.heading, log)
        self.analysis.in_background(answer.refine)
        return Snapshot(seen.heading, log, Progress(answer, tried=len(log)), self.analysis)

    def suppose(self, seen: Snapshot, **suppositions: Any) -> Comparison:
        """`Model.what_if` on the reports that stand. It waits for their own update to finish."""
        self._worker(seen.id).wait(len(seen.log))
        model, reports = self.analysis.model(seen.version), list(seen.reports.values())
        return model.what_if(reports, **suppositions)

    def start(
        self,
        name: str,
        files: Files,
        kind: str = "real",
        key: str | None = None,
        changes: Sequence[Sequence[Report]] = (),
    ) -> str:
        """A new incident, perhaps with some reports already. Nothing happens if `key` is in use."""
        told = [(change, report) for change, each in enumerate(changes, 1) for report in each]
        log = [Entry(n, change, now(), "", report) for n, (change, report) in enumerate(told, 1)]
        key = self._store.create(name, files, kind, key, log)
        self.analysis.scenario(self._heading(key).scenario)  # or the first report would wait for it
        return key

    def import_incident(self, file: InputFile) -> str:
        return read_archive(file).add_to(self._store)

    def export_incident(self, incident: str) -> bytes:
        return exported(self._store, incident)

    def start_exercise(self, name: str, files: Files, drill: Drill, alone: bool) -> tuple[str, str]:
        """Returns the incident's id, and the controller's key."""
        return begin(self._store, name, files, drill, alone=alone)

    def exercise(self, seen: Snapshot) -> Running | None:
        if seen.heading.kind == "exercise" and has_exercise(self._store, seen.id):
            return Running(self._store, seen.id, seen.scenario)
        return None

    def _scenario(self, incident: str) -> Scenario:
        first = self._heading(incident).scenario
        return self.analysis.scenario(scenario_at(first, self._store.log(incident)))

    def save(self, incident: str, user: User, edits: Sequence[Edit], key: str = "") -> Receipt:
        """One change, on disk when this returns. Reports that conflict with others are kept.

        A change with a `key` that the incident has seen before is not saved again.
        """
        require_reporter(user)
        scenario = self._scenario(incident)
        _check_form(scenario, reports := [report for report, _ in edits if report])
        for review in (report for report in reports if isinstance(report, ReviewReport)):
            judged = standing(self._store.log(incident)).get(int(review.target))
            if not (judged and judged.is_evidence):
                review.refuse(f"no report with the number {review.target} stands")
        in_zone = self._zoner(incident, scenario)
        edits = [(report and in_zone(on_its_road(scenario, report)), old) for report, old in edits]
        receipt = self._store.save(incident, edits, user.name, key=key)
        self._worker(incident).wake(receipt.entry)
        if receipt.is_new:
            by = f", by {user.name!r}" * bool(user.name)
            _LOG.info("Incident %s: entry %d%s", incident, receipt.entry, by)
        return receipt

    def _zoner(self, incident: str, scenario: Scenario) -> Callable[[Report], Report]:
        """A time with no zone is in the incident's. An exercise keeps its own clock."""
        is_exercise = self._heading(incident).kind == "exercise"
        return lambda report: report if is_exercise else zoned(report, scenario)

    def send(
        self, seen: Snapshot, user: User, team: Team, target: str, links: Sequence[str] = ()
    ) -> None:
        """Give a team an order. In an exercise it is then played out, an ambulance's by `links`.

        It is refused if a colleague has meanwhile given that team an order, or sent one there.
        """
        require_reporter(user)
        with self._ordering:
            for each in self.snapshot(seen.id).teams:
                is_rival = each.name == team.name or (each.task, each.target) == (team.task, target)
                if is_rival and each.is_busy and each not in seen.teams:
                    raise InputError(f"{each.name} {each.doing(seen.scenario)} a moment ago")
            if running := self.exercise(seen):
                running.order(team.task, target, tuple(links), team.name)
            else:
                self.update_team(seen.id, user, team.report("sent", target))

    def update_team(self, incident: str, user: User, news: TeamReport) -> None:
        self.save(incident, user, [(replace(news, time=now()), None)])

    def report(
        self,
        incident: str,
        user: User,
        cells: Mapping[str, object],
        *,
        corrects: int | None = None,
        key: str = "",
    ) -> Receipt:
        """Save a row of the evidence table."""
        require_reporter(user)
        return self.save(incident, user, [(typed_report(cells, corrects), corrects)], key)

    def withdraw(self, incident: str, user: User, entry: int, note: str = "") -> Receipt:
        """Take back a report that was wrong. A `note` on why is saved in the same change."""
        edits: list[Edit] = [(None, entry)]
        if note:
            words = f"Report {entry} was withdrawn: {note}"
            edits.insert(0, (typed_report({"kind": "note", "note": words}), None))
        return self.save(incident, user, edits)

    def add_file(self, incident: str, user: User, file: InputFile) -> str:
        """Save the reports that are not there yet, and say in words what was done."""
        edits, said = edits_from(file, self._scenario(incident), self._store.log(incident))
        self.save(incident, user, edits)
        return said

    def revise(self, incident: str, user: User, files: Files) -> None:
        """Go on with another version of the scenario, unless someone has just done so."""
        require_reporter(user)
        heading, log = self._heading(incident), self._store.log(incident)
        if heading.kind == "exercise":
            raise InputError("an exercise keeps the earthquake that it began with")
        if digest(files) != scenario_at(heading.scenario, log):
            _check_form(scenario_of(files), evidence_among(standing(log).values()))
            receipt = self._store.save(incident, [], user.name, scenario=files)
            self._worker(incident).wake(receipt.entry)


def _check_form(scenario: Scenario, reports: Sequence[Report]) -> None:
    """A magnitude that the scenario did not foresee is well formed, and makes a dispute."""
    for report in reports:
        is_plausible = isinstance(report, MagnitudeReport) and report.high > 0 and report.low <= 10
        with suppress(*[Contradiction] * is_plausible):
            scenario.check_report(report)
