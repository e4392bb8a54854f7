"""The access reports as a likelihood, on the part of the network that bears on them."""

from dataclasses import dataclass, replace

import numpy as np

from quakeway.compute import Bits, Flags, Floats, Ints
from quakeway.inference.evidence.histories import Histories
from quakeway.inference.gaussian.belief import Belief
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.mcmc.access_check import AccessCheck, shown_margins, verdicts_for
from quakeway.inference.mcmc.mixture import effective_count
from quakeway.network.graph import Graph
from quakeway.network.reach import cut_off, cut_off_in

WIDEST_SLACK = 50.0

_ENOUGH = 0.1


def are_enough(weight: Floats) -> bool:
    """Whether weighting by the reports leaves enough of the draws."""
    return effective_count(weight) >= _ENOUGH * len(weight)


def remaining_likelihood(draws: Draws) -> Floats:
    """In each draw, the likelihood of the reports that its block was not drawn to fit.

    Those are the access reports, and good news in the shocks that the chain left out.
    """
    evidence, likelihood = draws.belief.evidence, 1.0 * draws.damage.fits
    if not evidence.access:
        return likelihood
    is_cut = cut_off_in(evidence.asked_graph.adjacency, access_words(draws), draws.count)
    for said, cut in zip(evidence.access, is_cut, strict=True):
        likelihood[cut != said.cut_off] *= said.doubt
    return likelihood


def access_words(draws: Draws) -> Bits:
    """The failures of the parts of the evidence's `asked_graph`, packed."""
    parts = draws.belief.evidence.access_graph.parts
    shocks, components = np.divmod(parts, max(draws.belief.region.component_count, 1))
    found = np.empty((len(draws.damage.failed), len(parts)), dtype=np.uint64)
    for shock, words in draws.words_when_asked.items():
        found[:, shocks == shock] = words[:, components[shocks == shock]]
    return found


@dataclass(frozen=True)
class AccessReports:
    """Part i of `graph` is the evidence's part `free[i]`. Margins have a row for each of them.

    With some slack, a bridge that nearly failed counts as failed for a report of being cut off, and
    one that barely failed counts as standing for a report of being reachable.
    """

    graph: Graph
    free: Ints
    cut_off: Flags
    doubt: Floats
    is_whole: bool = True
    """Whether every part whose state is unknown is free."""

    @classmethod
    def of(cls, belief: Belief) -> "AccessReports":
        evidence = belief.evidence
        failed = evidence.least.ravel() >= evidence.closing_state
        graph = evidence.access_graph.given(failed, evidence.most.ravel() < evidence.closing_state)
        graph = graph.renamed(belief.exposures.last_felt(graph.parts), graph.part_count)
        cut, doubt = zip(*((said.cut_off, said.doubt) for said in evidence.access), strict=True)
        return cls(graph.renumbered(), graph.parts, np.array(cut), np.array(doubt))

    def among(self, parts: Ints) -> "AccessReports":
        """With only these parts of `graph` free to fail."""
        standing = ~np.isin(np.arange(len(self.free)), parts)
        graph = self.graph.given(np.zeros_like(standing), standing)
        return replace(self, graph=graph.renumbered(), free=self.free[graph.parts], is_whole=False)

    def likelihood(self, margins: Floats, slack: float) -> Floats:
        """Of each draw."""
        likelihood = np.ones(margins.shape[1])
        for cut in np.unique(self.cut_off):
            said = self.cut_off == cut
            wrong = cut_off(self.graph, margins >= (-slack if cut else slack))[said] != cut
            likelihood *= np.where(wrong, self.doubt[said, None], 1).prod(axis=0)
        return likelihood

    def least_slack(self, margins: Floats, present: Floats, slack: float, share: float) -> float:
        """The least, up to `slack`, at which that share of the draws would keep their weight."""

        def bearable(trial: float) -> bool:
            return effective_count(self.likelihood(margins, trial) / present) >= share * len(
                present
            )

        if bearable(0.0):
            return 0.0
        low = 0.0
        for _ in range(14):
            middle = (low + slack) / 2
            low, slack = (low, middle) if bearable(middle) else (middle, slack)
        return slack

    def numbered(self, parts: Ints) -> Ints:
        """The evidence's parts as those of `graph`, or -1."""
        return np.where(np.isin(parts, self.free), np.searchsorted(self.free, parts), -1)

    def check(self, slack: float, part_of: Ints) -> AccessCheck:
        """For a chain whose variables stand for the parts `part_of`, or for none where it is -1."""
        graph, limit = self.graph.adjacency, np.where(self.cut_off, -slack, slack)
        return AccessCheck(graph, part_of, graph.origins, self.cut_off, self.doubt, limit)

    def margins_in(self, values: Floats, part_of: Ints, linked: Histories) -> Floats:
        """The margins of the free parts, from a row of such a chain's values for each draw."""
        check = self.check(0.0, part_of)
        return shown_margins(check, verdicts_for(check), linked, np.array(values, float, order="C"))
