"""Which bridges to strengthen with a budget, judged as a set by the people kept connected."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quakeway.compute import Floats, Ints, in_parallel
from quakeway.decisions.selection import best_set
from quakeway.decisions.strengthening import Trials, trials_for
from quakeway.inference.estimates import Estimate
from quakeway.inference.samplers.job import Job

_FEWEST_CANDIDATES, _MOST_CANDIDATES = 24, 80


@dataclass(frozen=True)
class RetrofitPlan:
    """Numbers of people are expected values, from draws that played no part in the choice."""

    bridges: tuple[str, ...]
    cost: float
    before: Estimate
    after: Estimate
    saved: Estimate
    alone: Estimate
    """What each bridge of the set would save were it the only one strengthened."""
    needed: Estimate
    """What the set would lose without each."""

    def to_dict(self) -> dict[str, Any]:
        def entry(estimate: Estimate) -> dict[str, float]:
            return {"mean": float(estimate.value), "se": float(estimate.se)}

        return {
            "bridges": list(self.bridges),
            "cost": self.cost,
            "people_cut_off_before": entry(self.before),
            "people_cut_off_after": entry(self.after),
            "people_kept_connected": entry(self.saved),
        }


def _candidates(trials: Trials, bridges: Ints, costs: Floats, budget: float) -> list[int]:
    """Those that do most for their cost, either alone or as the last of all to be strengthened."""
    everything = set(bridges.tolist())
    worst, best = trials.harm([]), trials.harm(everything)
    gains = in_parallel(
        lambda b: max(worst - trials.harm([b]), trials.harm(everything - {b}) - best), bridges
    )
    ranked = bridges[np.argsort(-np.array(gains) / costs[bridges], kind="stable")]
    affordable = int((np.cumsum(costs[ranked]) <= budget).sum())
    count = max(np.clip(3 * affordable, _FEWEST_CANDIDATES, _MOST_CANDIDATES), affordable + 5)
    return list(ranked[:count].tolist())


def plan_retrofit(job: Job, budget: float, factor: float | None) -> RetrofitPlan:
    """A retrofit multiplies a bridge's medians by `factor`, or else adds its upgrade step."""
    region = job.belief.region
    bridges = region.scenario.bridges
    costs = np.array([bridge.cost or 1.0 for bridge in bridges])
    steps_g = np.array([bridge.upgrade_step_g for bridge in bridges])
    medians_g = region.capacities.median_g[: len(bridges)]
    lift = np.log(np.full(len(bridges), factor) if factor else 1 + steps_g / medians_g)
    choosing, judging = trials_for(job, lift, ("choose", "judge"))
    open_to = job.graph.parts[job.graph.parts < len(bridges)]
    open_to = open_to[costs[open_to] <= budget * (1 + 1e-9)]
    prices = {b: float(costs[b]) for b in _candidates(choosing, open_to, costs, budget)}
    chosen = best_set(choosing.harm, prices, budget)

    order = sorted(chosen, key=lambda bridge: (-choosing.harm(chosen - {bridge}), bridge))
    before, after = judging.people([]), judging.people(order)
    whole = judging.mean([before, after, before - after])
    return RetrofitPlan(
        tuple(bridges[row].id for row in order),
        float(costs[order].sum()),
        whole[0],
        whole[1],
        whole[2],
        alone=judging.mean([before - judging.people([row]) for row in order]),
        needed=judging.mean([judging.people(chosen - {row}) - after for row in order]),
    )
