import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from graphs import every_state, networks
from quakeway.network.graph import Graph
from quakeway.network.quickest import minutes_to


@given(
    networks(most_parts=5),
    st.lists(st.sampled_from([0, 0.1, 0.2, 0.3, 1, 7]), min_size=12, max_size=12),
    st.booleans(),
)
def test_times_are_those_of_networkx_in_every_state(network, minutes, is_one_always_down):
    edges, _, goals, parts = network
    failed, minutes = every_state(parts), np.array(minutes[: len(edges)], dtype=float)
    failed[0] |= is_one_always_down
    graph = Graph(7, parts, tuple(edges), ()).adjacency
    found = minutes_to(graph, minutes, np.array(goals), np.arange(7)[::-1].copy(), failed)
    for down, times in zip(failed.T, found[::-1].T, strict=True):
        back = nx.MultiDiGraph()
        back.add_nodes_from(range(7))
        for edge, length in zip(edges, minutes, strict=True):
            if not down[list(edge.parts)].any():
                back.add_edges_from((arc[::-1] for arc in edge.arcs()), weight=length)
        expected = nx.multi_source_dijkstra_path_length(back, set(goals))
        assert np.allclose(times, [expected.get(node, np.inf) for node in range(7)])
