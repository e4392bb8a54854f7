"""Places that are reported cut off, where nothing in the model explains it.

Roads close for causes that no model holds, such as debris, fire and flood. Where the closure lies
is not known, so the place's own junction is taken out of the network. Such a report says nothing
of the shaking or of any bridge.
"""

from collections.abc import Sequence

from quakeway.inference.evidence.works import was_in_force
from quakeway.scenario.ordering import is_before
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import AccessReport
from quakeway.scenario.wording import label

LEAST_EXPLAINED = 1e-5
"""The chance below which damage is no explanation of a sure report, and another cause is."""
LEAST_SHOWN = 1e-3
"""The same for a doubtful report, by the chance that the forecast gives it with the report."""


def still_holding(
    unexplained: Sequence[AccessReport],
    access: Sequence[AccessReport],
    at: AccessReport | None = None,
) -> list[AccessReport]:
    """Those in force now, or `at` an access report. Each holds until its place is reached."""
    reached = [r for r in access if r.state == "reachable" and r.confidence == 1]
    if at is not None:
        unexplained = [r for r in unexplained if was_in_force(r, at, is_closing=True) or not r.time]
        reached = [r for r in reached if not is_before(at, r)]
    return [
        claim
        for claim in unexplained
        if not any(r.target == claim.target and is_before(claim, r) for r in reached)
    ]


def unexplained_warnings(scenario: Scenario, holding: Sequence[AccessReport]) -> list[str]:
    if not holding:
        return []
    names = ", ".join(sorted({label(scenario.node(claim.target)) for claim in holding}))
    return [
        f"Reported cut off, though no bridge or known closure explains it: {names}. The report "
        "holds until the place is reported reachable. Find the road that is closed, and report it."
    ]
