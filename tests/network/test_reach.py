import numpy as np
from hypothesis import given

from graphs import brute_cut_off, every_state, networks
from quakeway.network.graph import simplified
from quakeway.network.reach import cut_off, pack, reach_words
from quakeway.network.rescue import rescues
from quakeway.network.search import is_cut_off


@given(networks())
def test_the_simplified_graph_cuts_off_the_same_origins(network):
    edges, origins, goals, parts = network
    failed = every_state(parts)
    assert np.array_equal(
        cut_off(simplified(*network), failed), brute_cut_off(edges, origins, goals, failed)
    )


@given(networks())
def test_rescues_are_what_sparing_each_part_does(network):
    edges, origins, goals, parts = network
    graph = simplified(*network).adjacency
    failed = every_state(parts)
    people = 3.0 ** np.arange(len(origins))
    before, expected = brute_cut_off(edges, origins, goals, failed), {}
    for part in range(parts):
        after = brute_cut_off(edges, origins, goals, failed & (np.arange(parts) != part)[:, None])
        freed = people @ (before & ~after)
        expected |= {(part, s, int(not after[:, s].any())): freed[s] for s in np.flatnonzero(freed)}
    words = pack(failed)
    found, freed = rescues(graph, words, reach_words(graph, words), people, np.arange(parts))
    assert dict(zip(map(tuple, found.tolist()), freed, strict=True)) == expected


@given(networks(most_origins=1, most_parts=6))
def test_a_proof_alone_settles_the_answer(network):
    edges, origins, goals, parts = network
    graph, failed = simplified(*network), every_state(parts)
    truth = brute_cut_off(edges, origins, goals, failed)[0]
    proof, scratch = np.zeros(parts, dtype=bool), np.zeros((3, graph.node_count), dtype=np.int64)
    for state in failed.T:
        cut = is_cut_off(graph.adjacency, graph.origins[0], state * 2.0 - 1, 0.0, proof, scratch)
        alike = (failed[proof] == state[proof, None]).all(axis=0)
        assert np.all(truth[alike] == cut)
