"""The best set of items for a budget, when items are worth more or less together than apart."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from functools import cache

Chosen = frozenset[int]

_MOST_SETS_TO_LIST = 3000
_MOST_SWAPS = 3000


def _affordable(costs: Mapping[int, float], budget: float, items: list[int]) -> Iterator[Chosen]:
    yield frozenset()
    for index, item in enumerate(items):
        if costs[item] <= budget:
            for rest in _affordable(costs, budget - costs[item], items[index + 1 :]):
                yield rest | {item}


def best_set(harm: Callable[[Chosen], float], costs: Mapping[int, float], budget: float) -> Chosen:
    """The affordable set of least harm: by trying all, or else by a search that may miss it.

    Adding the best item in turn overlooks those that only work together, so the search also starts
    from everything and drops what is missed least. Both results are then improved by swaps.
    """
    harm, budget = cache(harm), budget * (1 + 1e-9)

    def price(chosen: Chosen) -> float:
        return sum(costs[item] for item in chosen)

    def filled(chosen: Chosen) -> Chosen:
        while gains := {
            item: (harm(chosen) - harm(chosen | {item})) / costs[item]
            for item in costs.keys() - chosen
            if price(chosen) + costs[item] <= budget
        }:
            chosen |= {max(sorted(gains), key=gains.__getitem__)}
        return chosen

    def trimmed(chosen: Chosen) -> Chosen:
        while price(chosen) > budget:
            losses = {item: (harm(chosen - {item}) - harm(chosen)) / costs[item] for item in chosen}
            chosen -= {min(sorted(losses), key=losses.__getitem__)}
        return chosen

    def swapped(chosen: Chosen) -> Chosen:
        pairs = itertools.cycle(itertools.permutations(sorted(costs), 2))
        tried = unchanged = 0
        while tried < _MOST_SWAPS and unchanged < len(costs) ** 2:
            (old, new), unchanged = next(pairs), unchanged + 1
            if (
                old in chosen
                and new not in chosen
                and price(other := chosen - {old} | {new}) <= budget
            ):
                tried += 1
                if harm(other) < harm(chosen):
                    chosen, unchanged = filled(other), 0
        return chosen

    sets = list(itertools.islice(_affordable(costs, budget, sorted(costs)), _MOST_SETS_TO_LIST + 1))
    if len(sets) > _MOST_SETS_TO_LIST:
        sets = [swapped(filled(start)) for start in (frozenset(), trimmed(frozenset(costs)))]
    best = min(sets, key=lambda chosen: (harm(chosen), price(chosen)))
    for item in sorted(best):  # spend nothing on what does nothing
        best = best - {item} if harm(best - {item}) <= harm(best) else best
    return best
