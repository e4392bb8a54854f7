"""The same earthquakes replayed with some bridges stronger, so that differences are precise."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from quakeway.compute import Bits, Floats, slices
from quakeway.errors import InputError
from quakeway.inference.estimates import Estimate
from quakeway.inference.estimation.access_tally import chances_given_demands
from quakeway.inference.estimation.own_capacity import OwnCapacities
from quakeway.inference.estimation.tally import batch_totals, weighted_hit, weighted_mean
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.samplers.choice import is_rough
from quakeway.inference.samplers.cuts import CutGuided
from quakeway.inference.samplers.job import Job
from quakeway.inference.samplers.plain import Gibbs
from quakeway.inference.samplers.run import StoppingRule, run
from quakeway.network.bits import selected
from quakeway.network.reach import cut_off_in, pack
from quakeway.network.reliability.places import PlaceCircuits

_TERMS_A_TRIAL = 15_000_000
_MARGINS_AT_ONCE = 10_000_000
_FEWEST_HARMED = 100


class Trials(ABC):
    """`totals` is what each batch of the draws' weights should sum to."""

    def __init__(self, draws: Draws, totals: Floats) -> None:
        self._region, self._weight, self._totals = draws.belief.region, draws.weight, totals
        self._graph = draws.belief.evidence.roads.graph

    @abstractmethod
    def people(self, stronger: Iterable[int]) -> Floats:
        """Cut off in each draw."""

    def harm(self, stronger: Iterable[int]) -> float:
        return float(self.people(stronger) @ self._weight)

    def mean(self, values: list[Floats]) -> Estimate:
        """Of each row of values. As elsewhere, two typical hits are added to the error."""
        rows = np.reshape(values, (len(values), len(self._weight)))
        found = weighted_mean(rows, self._weight, self._totals)
        hit = weighted_hit(rows, self._weight)
        hit = np.where(hit > 0, hit, hit.max(initial=0))
        return Estimate(found.value, np.hypot(found.se, 2 * hit / self._totals.sum()), found.below)


class _Counted(Trials):
    """Only the draws in which strengthening every bridge would help someone are replayed."""

    def __init__(self, draws: Draws, totals: Floats, lift: Floats) -> None:
        super().__init__(draws, totals)
        harmed = np.flatnonzero(self._region.people @ draws.failures.cut_off)
        as_built = draws.failures.words_in(harmed)
        stronger, parts = as_built.copy(), self._graph.parts[self._graph.parts < len(lift)]
        for some in slices(len(parts), 1 + _MARGINS_AT_ONCE // len(draws.weight)):
            rows = parts[some]
            stronger[:, rows] &= pack(draws.margins(rows).take(harmed, axis=1) >= lift[rows, None])

        self._people_as_built = np.zeros(len(draws.weight))
        self._people_as_built[harmed] = self._count(as_built, len(harmed))
        helped = np.flatnonzero(self._count(stronger, len(harmed)) < self._people_as_built[harmed])
        self._helped = harmed[helped]
        self._as_built, self._stronger = selected(as_built, helped), selected(stronger, helped)

    def _count(self, words: Bits, draws: int) -> Floats:
        return np.asarray(self._region.people @ cut_off_in(self._graph.adjacency, words, draws))

    def people(self, stronger: Iterable[int]) -> Floats:
        words, columns, people = self._as_built.copy(), list(stronger), self._people_as_built.copy()
        words[:, columns] = self._stronger[:, columns]
        people[self._helped] = self._count(words, len(self._helped))
        return people


class _Computed(Trials):
    def __init__(self, draws: Draws, totals: Floats, lift: Floats, circuits: PlaceCircuits) -> None:
        super().__init__(draws, totals)
        own = OwnCapacities(draws, np.arange(self._region.component_count))
        self._circuits, self._as_built = circuits, chances_given_demands(draws, own)
        self._stronger = self._as_built.copy()
        for row in np.flatnonzero(~draws.belief.evidence.known[: len(lift)]).tolist():
            self._stronger[row] *= own.still_failing(row, lift[row])

    def people(self, stronger: Iterable[int]) -> Floats:
        chance, rows = self._as_built.copy(), list(stronger)
        chance[rows] = self._stronger[rows]
        return self._circuits.people_cut_off(chance, self._region.people)


def _plain_trials(job: Job, lift: Floats, label: str, count: int) -> Trials:
    draws, _ = job.plain_draws(job.prior(label, count))
    if not job.belief.region.is_dense and draws.failures.cut_off.any(axis=0).sum() < _FEWEST_HARMED:
        raise InputError(
            f"under {_FEWEST_HARMED} of {count:,} draws cut anyone off, which is too few to choose "
            "retrofits by, and the region is too large for draws aimed at rare events"
        )
    return _Counted(draws, batch_totals(draws.weight), lift)


def trials_for(job: Job, lift: Floats, labels: Iterable[str]) -> Iterator[Trials]:
    """Independent trials, one a label. A retrofit adds `lift` to a bridge's ln(capacity)."""
    count = min(job.usual, 40_000)
    is_rare = job.belief.region.is_dense and is_rough(run(Gibbs(job), StoppingRule(count)))
    guided = CutGuided(job) if is_rare else None
    for label in labels:
        if guided is None:
            yield _plain_trials(job, lift, label, count)
        elif isinstance(circuits := job.circuits, PlaceCircuits):
            count = int(np.clip(_TERMS_A_TRIAL // (circuits.terms + job.draw_size), 640, 10_000))
            yield _Computed(*guided.weighted_draws(label, count)[:2], lift, circuits)
        else:
            yield _Counted(*guided.weighted_draws(label, guided.longest)[:2], lift)
