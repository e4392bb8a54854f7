"""Tree decompositions by greedy elimination, which give up early on a graph that is too wide."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

_FILL_IS_CHEAP = 3000
_HOPELESS = 25


def eliminate(scopes: Iterable[Collection[int]]) -> Iterator[tuple[int, set[int]]]:
    """Each variable in turn, with its neighbours at that time. A scope is a set of neighbours.

    The next is the one that adds fewest edges; in a large graph, the one with fewest neighbours.
    """
    around: dict[int, set[int]] = defaultdict(set)
    for scope in scopes:
        for variable in scope:
            around[variable].update(scope)
    for variable, others in around.items():
        others.discard(variable)
    by_fill = len(around) <= _FILL_IS_CHEAP

    def cost(variable: int) -> tuple[int, int, int]:
        others = around[variable]
        if not by_fill or len(others) > _HOPELESS:
            return by_fill * len(others) ** 2, len(others), variable
        return sum(len(others - around[other]) - 1 for other in others), len(others), variable

    latest = {variable: cost(variable) for variable in around}
    queue = sorted(latest.values())
    while queue:
        entry = heapq.heappop(queue)
        variable = entry[2]
        if latest.get(variable) != entry:
            continue
        del latest[variable]
        others = around.pop(variable)
        yield variable, others
        for other in others:
            around[other] |= others
            around[other] -= {variable, other}
        changed = set(others)
        if entry[0]:  # new edges also lessen the fill of those beside both their ends
            beside = Counter(far for other in others for far in around[other])
            changed.update(far for far, count in beside.items() if count > 1)
        for other in changed:
            if (fresh := cost(other)) != latest[other]:
                latest[other] = fresh
                heapq.heappush(queue, fresh)
