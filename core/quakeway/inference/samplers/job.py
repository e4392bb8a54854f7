"""What a sampler is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr

from quakeway.compute import Floats, Ints
from quakeway.errors import InputError
from quakeway.inference.estimation.access_tally import count_access
from quakeway.inference.estimation.damage_tally import count_damage, exact_states
from quakeway.inference.estimation.tally import AccessTally, DamageTally
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.completion import complete
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.gaussian.exposures import reported_parts
from quakeway.inference.gaussian.prior_draws import PriorDraws
from quakeway.inference.mcmc.access import honour_access
from quakeway.inference.mcmc.gibbs import draw_block
from quakeway.inference.region import Region
from quakeway.network.graph import Graph
from quakeway.network.reliability.places import PlaceCircuits
from quakeway.network.reliability.solver import OutOfReach

FEWEST_DRAWS = 80

_FEWEST_BRIDGES = 50
_LEAST_FITTING = 0.4
_MOST_TERMS = 4_000_000
_MOST_PLACES_TIMES_EDGES = 100_000


@dataclass(frozen=True)
class Round:
    """`draws` follow the posterior, under their weights. `spent` counts every draw made."""

    damage: DamageTally
    access: AccessTally
    draws: Draws
    spent: int
    warnings: tuple[str, ...] = ()
    adapting: bool = False
    """Whether the sampler was still finding its way, so that later rounds should replace this."""

    @classmethod
    def counted(cls, draws: Draws, spent: int) -> "Round":
        with ThreadPoolExecutor(1) as beside:  # each has steps that would leave a core idle
            access = beside.submit(count_access, draws)
            damage = count_damage(draws)
        return cls(damage, access.result()[0], draws, spent, draws.block.warnings)

    def __add__(self, later: "Round") -> "Round":
        if self.adapting:
            return replace(later, spent=self.spent + later.spent)
        damage, access = self.damage + later.damage, self.access + later.access
        return Round(
            damage, access, self.draws, self.spent + later.spent, self.warnings + later.warnings
        )


def usual_samples(region: Region) -> int:
    """The plain draws that take about as long on any scenario."""
    return max(10_000_000 // max(len(region.sites), _FEWEST_BRIDGES), 10_000)


@dataclass
class Job:
    """One assessment. `stored` makes the first round's prior draws, and may remember them."""

    belief: Belief
    seed: int
    stored: Callable[..., PriorDraws] = PriorDraws

    @property
    def draw_size(self) -> int:
        """The exposures in a draw, as far as its cost goes."""
        return max(len(self.belief.exposures), _FEWEST_BRIDGES)

    @property
    def usual(self) -> int:
        return usual_samples(self.belief.region)

    @property
    def is_gaussian(self) -> bool:
        """Whether each component has one margin, which is Gaussian given the source cell."""
        belief = self.belief
        return belief.exposures.are_one_each and not (belief.size or belief.evidence.access)

    @cached_property
    def exact_states(self) -> Floats:
        return exact_states(self.belief)

    def prior(self, label: int | str, count: int) -> PriorDraws:
        return (PriorDraws if label else self.stored)(self.belief.region, (self.seed, label), count)

    def plain_draws(self, prior: PriorDraws) -> tuple[Draws, int]:
        """Draws given all the evidence, and how many it took."""
        drawn, spent = [_without_access(self.belief, prior)], prior.count
        if drawn[0].damage.fits.mean() < _LEAST_FITTING:  # bad news has made the rest likelier
            source, evidence = drawn.pop().belief.source, self.belief.evidence
            thorough = Belief(source, evidence, reported_parts(source, evidence, is_thorough=True))
            drawn, spent = [_without_access(thorough, prior)], 2 * spent
        draws, more = honour_access(drawn.pop(), prior)  # popped, as a state has room for one set
        return draws, spent + more

    @cached_property
    def graph(self) -> Graph:
        """The network without the bridges whose state is known."""
        evidence = self.belief.evidence
        return evidence.roads.graph.given(evidence.failed, evidence.standing)

    @cached_property
    def free(self) -> Ints:
        """The exposures that can cut someone off, and that no report or repair has followed."""
        table, evidence = self.belief.exposures, self.belief.evidence
        exposures, _ = table.of(self.graph.parts)
        shock, component = table.shock[exposures], table.component[exposures]
        is_free = (evidence.next_report[shock, component] < 0) & (
            shock >= evidence.built[-1, component]
        )
        return np.asarray(exposures[is_free & (self.belief.variable_of[exposures] < 0)])

    def rough_log_chances(self, exposures: Ints) -> Floats:
        """For each of some exposures, about how likely that shock alone is to close it."""
        if self.belief.exposures.are_one_each:
            return np.zeros(len(exposures))  # there is nothing to choose between
        mean, deviation = self.belief.source.rough_margins
        return np.asarray(log_ndtr((mean / deviation).flat[self.belief.exposures.parts[exposures]]))

    @cached_property
    def leading(self) -> Ints:
        """Of each component's `free` exposures, the one that is likeliest to close it."""
        likeliest_first = self.free[np.argsort(-self.rough_log_chances(self.free), kind="stable")]
        _, first = np.unique(self.belief.exposures.component[likeliest_first], return_index=True)
        return likeliest_first[first]

    @cached_property
    def circuits(self) -> PlaceCircuits | OutOfReach:
        """The whole network's, which the region keeps; or else those of what is unknown."""
        region, roads = self.belief.region, self.belief.evidence.roads
        kept = region.circuits
        if kept is None or kept[0] != roads.works:
            kept = region.circuits = roads.works, _compiled(roads.graph)
        if isinstance(kept[1], OutOfReach) and self.belief.evidence.known.any():
            return _compiled(self.graph)
        return kept[1]

    def required_circuits(self, method: str) -> PlaceCircuits:
        if isinstance(self.circuits, OutOfReach):
            raise InputError(
                f"{method} needs exact connectivity, but {self.circuits}. Use auto instead."
            )
        return self.circuits


def _without_access(belief: Belief, prior: PriorDraws) -> Draws:
    """Draws given all the evidence but the access reports."""
    with ThreadPoolExecutor(1) as beside:  # factoring the block leaves a core idle
        beside.submit(lambda: belief.kriging)
        for shock, rows in belief.instruments.by_shock():
            beside.submit(prior.at_instruments, belief.instruments.spots[rows], shock)
        block = draw_block(belief, prior.seed, prior.count)
    return complete(belief, prior, block)


def _compiled(graph: Graph) -> PlaceCircuits | OutOfReach:
    if len(set(graph.origins)) * len(graph.edges) > _MOST_PLACES_TIMES_EDGES:
        return OutOfReach(
            f"{len(graph.origins):,} places on {len(graph.edges):,} links are too many"
        )
    try:
        return PlaceCircuits(graph, _MOST_TERMS)
    except OutOfReach as error:
        return error


class Sampler(ABC):
    """The sizes are numbers of draws in a round, but for `usual` and `most`, which are totals."""

    method: ClassVar[str]
    why = "it was asked for"
    spent = 0
    """On pilot runs and searches."""
    cost = 1
    """The draws that are counted for each that is asked for."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.usual = self.first = job.usual
        self.longest = max(25_000_000 // job.draw_size, job.usual)
        self.most = 2_000_000_000 // job.draw_size

    def slowed_by(self, circuits: PlaceCircuits) -> None:
        """Scale the sizes to draws that each evaluate the circuits."""
        work = circuits.terms + 100 * self.job.draw_size
        self.longest = min(4_000_000 // self.job.draw_size, 2_000_000_000 // work)
        self.usual = self.first = min(self.longest, 20_000)
        self.most = max(40_000_000_000 // work, self.usual)

    @abstractmethod
    def draw(self, number: int, count: int) -> Round: ...
