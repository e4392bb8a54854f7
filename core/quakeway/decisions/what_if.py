"""How the answer in a supposed world differs from the answer now."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quakeway.inference.estimates import Estimate
from quakeway.inference.posterior import Posterior
from quakeway.scenario.wording import label, rounded


def difference(supposed: Estimate, now: Estimate) -> Estimate:
    return Estimate(
        supposed.value - now.value, np.hypot(supposed.se, now.se), np.full_like(now.value, np.nan)
    )


@dataclass(frozen=True)
class Comparison:
    now: Posterior
    supposed: Posterior
    set_aside: int

    def noticeable(self, name: str) -> Any:
        """The changes in places, links or bridges, with 0 for those within their error."""
        change = difference(getattr(self.supposed, name), getattr(self.now, name))
        return np.where(np.abs(change.value) > 2.5 * change.se, change.value, 0.0)

    @property
    def reason(self) -> str:
        people = difference(self.supposed.people, self.now.people)
        places = self.noticeable("places")
        if self.supposed is self.now:
            return "That is how things already stand, so nothing would change."
        if abs(people.value) <= 2 * people.se and not places.any():
            return "The number of people cut off would not change noticeably."
        most = label(
            self.now.scenario.places[
                int(np.abs(self.supposed.people_by_place - self.now.people_by_place).argmax())
            ]
        )
        way = "more" if people.value > 0 else "fewer"
        return (
            f"About {rounded(abs(float(people.value)))} {way} people would be cut off. The change "
            f"is largest in {most}."
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "reason": self.reason,
            "set_aside": self.set_aside,
            "now": self.now.to_dict(),
            "supposed": self.supposed.to_dict(),
        }
