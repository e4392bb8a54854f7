"""All that an export is made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from quakeway.decisions.teams import Team, teams_in
from quakeway.incident.log import Entry, work_done
from quakeway.inference.evidence.board import Board
from quakeway.inference.posterior import Posterior
from quakeway.scenario.reports import Report


@dataclass(frozen=True)
class Situation:
    """A forecast, with all that stands in the log. `mark` says if it is practice, or behind."""

    result: Posterior
    reports: Sequence[Report]
    board: Board
    log: Sequence[Entry] = ()
    mark: str = ""

    @cached_property
    def teams(self) -> list[Team]:
        return teams_in(self.result.scenario, work_done(self.log) if self.log else self.reports)
