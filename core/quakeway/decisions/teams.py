"""Where each named team is and what it is doing, from the log alone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from quakeway.scenario.geography import LonLat
from quakeway.scenario.operations import BUSY, TASKS, TeamReport
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report
from quakeway.scenario.wording import describe

_TASK_OF = {kind.kind: task for task, kind in TASKS.items()}


@dataclass(frozen=True)
class Team:
    """`point` is where it was last known to be, and None if it has never said."""

    name: str
    task: str
    state: str
    target: str
    point: LonLat | None
    origin: LonLat | None
    """Where it set out from for its `target`, which tells on which side of a bridge it is."""
    last: Report
    """The report that gave it this state."""

    @classmethod
    def unknown(cls, name: str, task: str) -> "Team":
        """One that is not yet in the log."""
        return cls(name, task, "ready", "", None, None, TASKS[task](author=name, state="ready"))

    @property
    def is_busy(self) -> bool:
        return self.state in BUSY

    def report(self, state: str, target: str = "", point: LonLat | None = None) -> TeamReport:
        return TASKS[self.task](author=self.name, state=state, target=target, point=point)

    def doing(self, scenario: Scenario) -> str:
        """Such as "was sent to Bridge B1"."""
        return describe(self.report(self.state, self.target), scenario).removeprefix(
            self.name + " "
        )

    def goal(self, scenario: Scenario) -> LonLat | None:
        if not self.target:
            return None
        is_place = TASKS[self.task].about == "place"
        return scenario.node(self.target).point if is_place else scenario.drawn_at[self.target]


def teams_in(scenario: Scenario, reports: Iterable[Report]) -> list[Team]:
    """Those on duty, reading the reports in the order given. Capitals do not matter in a name.

    A team's own report on what it was sent to ends its task, and leaves it there. But a repair
    team that tells of damage has only arrived.
    """
    found: dict[str, Team] = {}
    for report in filter(scenario.has_target, reports):
        team = found.get(key := report.author.casefold())
        if isinstance(report, TeamReport):
            point = report.point or (team.point if team else None)
            task = _TASK_OF[report.kind]
            goes_on = team and report.state != "sent" and report.target and not report.point
            origin = team.origin if team and goes_on else point
            team = Team(report.author, task, report.state, report.target, point, origin, report)
        elif team and team.is_busy and _is_from_target(scenario, team, report):
            state = "arrived" if _leaves_work(scenario, team, report) else "reported"
            team = replace(team, state=state, last=report)
        else:
            continue
        is_there = team.state in ("arrived", "reported")
        found[key] = replace(team, point=team.goal(scenario)) if is_there else team
    return [team for team in found.values() if team.state != "off-duty"]


def _is_from_target(scenario: Scenario, team: Team, report: Report) -> bool:
    """Whether the report tells of the place, bridge or road that the team was sent to."""
    target = report.target
    if team.task == "ambulance":
        return report.about == "place" and target == team.target
    if report.about == "link":
        if links := scenario.drive(team.target):
            return target in links
        # The ground beside a bridge is passed on the way there, and ends no task.
        is_of_use = report.state in ("closed", "reopened")
        return is_of_use and target in scenario.component(team.target).links
    return report.component == team.target


def _leaves_work(scenario: Scenario, team: Team, report: Report) -> bool:
    """Whether a repair team has still to mend what it has just reported on."""
    if team.task != "repair team":
        return False
    return scenario.closes(report) or not report.finding


def already_sent(teams: Iterable[Team], task: str, target: str) -> list[Team]:
    """The teams of one kind that are on their way to the target, or at work there."""
    return [team for team in teams if team.is_busy and (team.task, team.target) == (task, target)]


def under_way(teams: Iterable[Team], task: str) -> list[str]:
    """The targets that teams of one kind have been sent to, and have not yet reported on."""
    return list(dict.fromkeys(t.target for t in teams if t.task == task and t.is_busy))
