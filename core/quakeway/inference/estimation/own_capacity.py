"""Components given their demands and the reports on them: only their own capacities are uncertain.

A component's own capacity is the part of ln(capacity) that it shares with no other. It is in a
damage state or worse wherever that is at most the excess of its demands over that state.
"""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from quakeway.compute import Floats, Ints
from quakeway.inference.gaussian.draws import Draws
from quakeway.network.reach import unpack


class OwnCapacities:
    """Those of the present structures of some `components`, which the `rows` below index.

    Where an access report came before the last shock, each that bears on it is taken to have been
    open or closed then just as it was drawn, since the draws' weights rely on that.
    """

    def __init__(self, draws: Draws, components: Ints) -> None:
        belief = draws.belief
        self._draws, self._evidence, self._components = draws, belief.evidence, components
        self._deviation = belief.region.capacities.own[components]
        self._exposures, self._last = belief.exposures.of(components)
        self._demands = draws.demands(self._exposures)
        excesses = draws.excesses(self._demands, self._exposures, self._evidence.closing_state)
        self._closing = excesses[self._last] if len(excesses) > len(components) else excesses
        """Each fails where its own capacity is at most this."""
        self._built = self._evidence.built[-1, components]
        earlier = np.arange(belief.region.shock_count - 1)[:, None]
        parts = earlier * belief.region.component_count + components
        self._was_asked = np.isin(parts, self._evidence.access_graph.parts) & (
            earlier >= self._built
        )
        self._is_reported = self._evidence.next_report[self._built, components] >= 0
        self._is_reported |= self._was_asked.any(axis=0)

    def _given_reports(self, row: int, draws: Ints | slice = slice(None)) -> "_Reported":
        evidence, component = self._evidence, self._components[row]
        own = slice(self._last[row - 1] + 1 if row else 0, self._last[row] + 1)
        exposures, demands = self._exposures[own], self._demands[own][:, draws].copy()
        shocks = np.flatnonzero(evidence.is_reported[:, component])
        shocks = shocks[shocks >= self._built[row]]
        asked, felt_in = np.flatnonzero(self._was_asked[:, row]), self._draws.belief.exposures.shock
        felt = np.searchsorted(felt_in[exposures], np.append(shocks, asked), "right") - 1
        limits = [self._draws.excesses(demands, exposures, n, draws)[felt] for n in range(1, 5)]

        heights = np.empty((len(felt), 5, demands.shape[1]))
        heights[: len(shocks)] = evidence.history[shocks, component, :, None]
        for at, shock in enumerate(asked.tolist(), start=len(shocks)):
            words = self._draws.words_when_asked[shock][:, [component]]
            was_closed = unpack(words, self._draws.count)[0, draws]
            heights[at] = (np.arange(5) >= evidence.closing_state)[:, None] == was_closed

        measured = evidence.soft_precision[shocks, component]
        precision = self._deviation[row] ** -2 + measured.sum()
        misfit = demands[felt[: len(shocks)]] - evidence.soft_margin[shocks, component][:, None]
        mean, deviation = measured @ misfit / precision, precision**-0.5
        return _Reported(mean, deviation, np.stack(limits, axis=1), heights)

    def failure_chances(self) -> Floats:
        """Indexed [row, draw]."""
        known, failed = (
            self._evidence.known[self._components],
            self._evidence.failed[self._components],
        )
        chance = ndtr(self._closing.astype(float) / self._deviation[:, None])
        chance[known] = failed[known, None]
        for row in np.flatnonzero(self._is_reported & ~known).tolist():
            law = self._given_reports(row)
            chance[row] = _ratio(law.log_mass(self._closing[row]), law.log_mass())
        return np.asarray(chance)

    def still_failing(self, row: int, gain: float) -> Floats:
        """The share of a component's failures that are left once ln(capacity) grows by `gain`."""
        law, closing = self._given_reports(row), self._closing[row].astype(float)
        return _ratio(law.log_mass(closing - gain), law.log_mass(closing))

    def recovery_rates(self, rows: Ints, draws: Ints) -> Floats:
        """For pairs of a row and a draw: the rate at which failures vanish as ln(median) grows.

        It is the density of the own capacity at the most that still fails, given that it fails.
        """
        closing, deviation = self._closing[rows, draws].astype(float), self._deviation[rows]
        rates = np.exp(_log_density(closing, deviation) - log_ndtr(closing / deviation))
        reported = np.flatnonzero(self._is_reported[rows])
        reported = reported[np.argsort(rows[reported], kind="stable")]
        for pairs in np.split(reported, np.flatnonzero(np.diff(rows[reported])) + 1):
            if len(pairs):
                law = self._given_reports(int(rows[pairs[0]]), draws[pairs])
                rates[pairs] = _ratio(law.log_density(closing[pairs]), law.log_mass(closing[pairs]))
        return np.asarray(rates)

    def chance_of_reports(self, row: int, draws: Ints) -> Floats:
        """The likelihood of all that was seen of one component, in some draws."""
        return np.exp(self._given_reports(row, draws).log_mass())


class _Reported:
    """One own capacity in some draws: a normal density, times the likelihood of the reports.

    `heights` is indexed [report, damage state, draw], and so is `limits`, from the state slight.
    """

    def __init__(self, mean: Floats, deviation: float, limits: Floats, heights: Floats) -> None:
        self._mean, self._deviation, self._limits, self._heights = mean, deviation, limits, heights

    def _log_likelihood(self, capacity: Floats) -> Floats:
        total = np.zeros(capacity.shape)
        for limits, heights in zip(self._limits, self._heights, strict=True):
            with np.errstate(divide="ignore"):
                state = sum(capacity <= limit for limit in limits)
                total += np.log(heights)[state, np.arange(len(self._mean))]
        return total

    def log_density(self, capacity: Floats) -> Floats:
        return _log_density(capacity - self._mean, self._deviation) + self._log_likelihood(capacity)

    def log_mass(self, at_most: Floats | float = math.inf) -> Floats:
        cuts = np.sort(self._limits.reshape(-1, len(self._mean)), axis=0).astype(float)
        edges = np.pad(cuts, ((1, 1), (0, 0)), constant_values=(-np.inf, np.inf))
        edges = np.minimum(edges, at_most)
        scaled = (edges - self._mean) / self._deviation
        low, high = scaled[:-1], scaled[1:]
        near, far = log_ndtr(np.where(low > 0, -low, high)), log_ndtr(np.where(low > 0, -high, low))
        with np.errstate(divide="ignore"):
            pieces = near + np.log(-np.expm1(np.minimum(far - near, 0)))
        return np.asarray(np.logaddexp.reduce(pieces + self._log_likelihood(edges[1:]), axis=0))


def _log_density(value: Floats, deviation: Floats | float) -> Floats:
    return np.asarray(-0.5 * (value / deviation) ** 2 - np.log(deviation * math.sqrt(2 * math.pi)))


def _ratio(log_part: Floats, log_whole: Floats) -> Floats:
    """It is 0 where the whole is."""
    return np.asarray(np.exp(log_part - np.where(np.isfinite(log_whole), log_whole, np.inf)))
