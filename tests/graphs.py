"""Small random networks, and their connectivity by brute force."""

import numpy as np
from hypothesis import strategies as st

from quakeway.network.graph import Edge, simplified


@st.composite
def networks(draw, most_origins=3, most_parts=8):
    """Edges, origins, goals and the number of parts. Edges may share parts, or have none."""
    node, parts = st.integers(0, draw(st.integers(2, 6))), draw(st.integers(1, most_parts))
    closing = st.lists(st.integers(0, parts - 1), max_size=2, unique=True).map(tuple)
    one_part = st.integers(0, parts - 1).map(lambda part: (part,))
    edge = st.builds(Edge, node, node, st.booleans(), one_part | closing)
    edges = draw(st.lists(edge, min_size=4, max_size=12))
    origins = draw(st.lists(node.filter(bool), min_size=1, max_size=most_origins))
    return edges, origins, [0, *draw(st.lists(node, max_size=1))], parts


def every_state(parts):
    """Indexed [part, state]."""
    return (np.arange(2**parts) >> np.arange(parts)[:, None]) & 1 == 1


def brute_cut_off(edges, origins, goals, failed):
    """Indexed [origin, state]."""
    nodes = {*origins, *goals, *(node for edge in edges for node in edge[:2])}
    served = {node: np.full(failed.shape[1], node in goals) for node in nodes}
    for _ in nodes:
        for edge in edges:
            for tail, head in edge.arcs():
                served[tail] = served[tail] | served[head] & ~failed[list(edge.parts)].any(axis=0)
    return np.array([~served[origin] for origin in origins])


def grid(size):
    """The square grid of two-way links, from one corner to the opposite one."""
    ends = [(n, n + 1) for n in range(size**2) if (n + 1) % size]
    ends += [(n, n + size) for n in range(size**2 - size)]
    edges = [Edge(start, end, True, (part,)) for part, (start, end) in enumerate(ends)]
    return simplified(edges, [0], [size**2 - 1], len(edges))
