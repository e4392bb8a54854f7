"""The access reports as a likelihood, on the part of the network that bears on them."""

from dataclasses import dataclass, replace

import numpy as np

from quakeway.compute import Bits, Flags, Floats, Ints
from quakeway.inference.evidence.evidence import Evidence
from quakeway.inference.gaussian.draws import Draws
from quakeway.inference.mcmc.chain import Watch
from quakeway.inference.mcmc.mixture import effective_count
from quakeway.network.graph import Graph
from quakeway.network.reach import cut_off, cut_off_in

WIDEST_SLACK = 50.0

_ENOUGH = 0.1


def are_enough(weight: Floats) -> bool:
    """Whether weighting by the reports leaves enough of the draws."""
    return effective_count(weight) >= _ENOUGH * len(weight)


def access_likelihood(draws: Draws) -> Floats:
    evidence, count = draws.belief.evidence, len(draws.weight)
    return (
        likelihood_given(evidence, draws.failed_words, count) if evidence.access else np.ones(count)
    )


def likelihood_given(evidence: Evidence, failed: Bits, count: int) -> Floats:
    """Of the access reports in each of `count` draws, from the failures of their graph's parts."""
    said, graph = evidence.access, evidence.access_graph.adjacency
    cut, doubt = np.array([each.cut_off for each in said]), np.array([each.doubt for each in said])
    wrong = cut_off_in(graph, failed, count) != cut[:, None]
    return np.asarray(np.where(wrong, doubt[:, None], 1).prod(axis=0))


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
    def of(cls, evidence: Evidence) -> "AccessReports":
        failed, known = evidence.failed_by_shock.ravel(), evidence.known_by_shock.ravel()
        graph = evidence.access_graph.given(failed, known)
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

    def watch(self, slack: float) -> Watch:
        graph, limit = self.graph.adjacency, np.where(self.cut_off, -slack, slack)
        part_of, margin = np.zeros(0, dtype=int), np.zeros(len(self.free))
        return Watch(graph, part_of, margin, graph.origins, self.cut_off, self.doubt, limit)
