"""A scenario made ready for repeated updates."""

import threading
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from quakeway.compute import own_threads
from quakeway.errors import InputError
from quakeway.inference.access import honour_access
from quakeway.inference.belief import Belief
from quakeway.inference.draws import complete
from quakeway.inference.evidence import gather
from quakeway.inference.gibbs import draw_block
from quakeway.inference.posterior import Posterior
from quakeway.inference.prior_draws import PriorDraws
from quakeway.inference.region import Region
from quakeway.inference.source import weighed_source
from quakeway.inference.summary import summarise
from quakeway.inference.tally import tally
from quakeway.scenario.region import Scenario
from quakeway.scenario.reports import Report

METHODS = ("auto", "gibbs")
FEWEST_SAMPLES = 100

_BRIDGE_DRAWS_A_ROUND = 25_000_000
_BRIDGE_DRAWS_FOR_COV = 2_000_000_000


class Model:
    """Computes posteriors for one scenario, keeping what later updates can reuse.

    A posterior is a function of the scenario, the reports and the seed; what is kept only makes it
    sooner. One model may be shared between threads.

    >>> import quakeway
    >>> model = Model(quakeway.load_scenario("five-arcs"))
    >>> round(model.assess().to_dict()["bridges"]["b1"]["p_fail"], 3)
    0.008
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._region = Region(scenario)
        self._source = lru_cache(maxsize=2)(weighed_source)
        self._prior = lru_cache(maxsize=1)(PriorDraws)
        self._lock = threading.Lock()

    @own_threads
    def assess(
        self,
        reports: Iterable[Report] = (),
        *,
        method: str = "auto",
        samples: int | None = None,
        cov: float | None = None,
        seed: int = 0,
    ) -> Posterior:
        """The posterior given `reports`, from `samples` draws.

        With `cov`, draws are added until the system's failure probability has that coefficient of
        variation, and `samples` is the most to make. Raises `InputError` for reports that do not
        fit the scenario or each other.
        """
        _check_options(method, samples, cov, seed)
        region = self._region
        evidence = gather(region, reports)
        bridges = max(len(region.sites), 50)
        usual = max(10_000_000 // bridges, 10_000)
        budget = samples or (_BRIDGE_DRAWS_FOR_COV // bridges if cov else usual)
        longest = usual if cov else max(_BRIDGE_DRAWS_A_ROUND // bridges, usual)
        rounds = -(-budget // longest)

        with self._lock:
            source = self._source(
                region, evidence.magnitudes, evidence.epicentres, evidence.readings
            )
            belief = Belief(source, evidence, np.flatnonzero(evidence.inspected))
            sites = region.sites + belief.instruments
            warnings = list(evidence.warnings)
            warnings += region.shaking.range_warnings(
                sites, source.magnitudes.values, source.centre
            )
            spent, total = 0, None
            for number in range(rounds):
                count = (budget + number) // rounds
                prior = (PriorDraws if number else self._prior)(region, (seed, number), count)
                draws = complete(belief, prior, draw_block(belief, prior.seed, count))
                draws, more = honour_access(draws, prior)
                sums = tally(draws, prior.seed)
                total = sums if total is None else total + sums
                spent += count + more
                warnings += draws.block.warnings
                if cov or number == rounds - 1:
                    result = summarise(total, draws, "gibbs", spent, warnings)
                    if not cov or result.system.se <= cov * result.system.value:
                        return result
        assert total is not None
        warnings.append(
            f"Stopped after {spent:,} samples, before the system's probability reached a "
            f"coefficient of variation of {cov:g}."
        )
        return summarise(total, draws, "gibbs", spent, warnings)


def _check_options(method: str, samples: int | None, cov: float | None, seed: int) -> None:
    if method not in METHODS:
        raise InputError(f"the method '{method}' should be one of {', '.join(METHODS)}")
    if samples is not None and samples < FEWEST_SAMPLES:
        raise InputError(f"samples must be at least {FEWEST_SAMPLES}, not {samples}")
    if cov is not None and not 0 < cov < 1:
        raise InputError(f"cov must be between 0 and 1 (0.05 means 5%), not {cov:g}")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
