"""The incident that a browser has open, as one person sees it at one moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from quakeway.formats.native.scenario_folder import Files
from quakeway.scenario.region import Example
from quakeway.scenario.reports import Report
from quakeway.scenario.wording import attribution
from quakeway.service import Snapshot, User, typed_report
from quakeway_dashboard.server import service


@dataclass(frozen=True)
class Incident(Snapshot):
    """`home` is the id of its offered scenario, unless it was made or imported."""

    user: User
    home: str | None = None
    example: int | None = None

    @classmethod
    def of(cls, seen: Snapshot, user: User, home: str | None, example: int | None) -> "Incident":
        return cls(seen.heading, seen.log, seen.progress, seen.analysis, user, home, example)

    @property
    def story(self) -> Example | None:
        return dict(enumerate(self.scenario.examples, start=1)).get(self.example or 0)

    @property
    def may_report(self) -> bool:
        return self.user.role == "report"

    @property
    def files(self) -> Files:
        return service().files(self.version)

    def until(self, change: int) -> "Incident":
        """As it stood after an earlier change."""
        if not self.log or change >= self.log[-1].change:
            return self
        return self.of(service().replay(self, change), self.user, self.home, self.example)

    def caught_up(self, refined: bool = False) -> "Incident":
        """For a page that is of no use until the forecast has reached the end of the log."""
        seen = service().caught_up(self.id, refined=refined)
        return self.of(seen, self.user, self.home, self.example)

    def report(self, cells: Mapping[str, object]) -> None:
        service().report(self.id, self.user, cells)

    def report_together(self, rows: Sequence[Mapping[str, object]]) -> None:
        reports = [typed_report(cells, self.scenario) for cells in rows]
        service().save(self.id, self.user, [(report, None) for report in reports])

    def attribution(self, report: Report) -> str:
        entry = self.log[report.entry - 1]
        return attribution(report, self.scenario, entry.author, entry.logged)

    def revise(self, files: Files) -> None:
        service().revise(self.id, self.user, files)
