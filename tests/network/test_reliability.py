import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import quakeway
from graphs import brute_cut_off, every_state, grid, networks
from quakeway import Reliability
from quakeway.network.graph import Edge, simplified
from quakeway.network.reliability.choice import planned
from quakeway.network.reliability.exact import Bounds, Exact
from quakeway.network.reliability.minimal_sets import Routes, cut_sets, members
from quakeway.network.reliability.prpm import Propagation
from support import CASES, shared

LINKS = CASES / "links"
FORMS = ["naive", "mls", "mcs", "ec", "edc"]
EXACT = ["exact", "junction-tree", *FORMS]
EXPECTED = json.loads((LINKS / "expected.json").read_text())


def enumerated(network, p_fail):
    edges, origins, goals, parts = network
    states = every_state(parts)
    chance = np.where(states[:, :, None], p_fail[:, None], 1 - p_fail[:, None]).prod(axis=0)
    return brute_cut_off(edges, origins, goals, states).any(axis=0) @ chance


def probabilities(parts):
    """Ordinary ones, ones as small as 1e-15, and ones with certainties among them."""
    rng = np.random.default_rng(parts)
    return np.column_stack(
        [rng.random(parts), 10 ** -rng.uniform(5, 15, parts), rng.choice([0, 0.3, 1], parts)]
    )


@st.composite
def meshes(draw):
    """Denser than `networks`: every edge can fail, and a few parts close a second one."""
    nodes = draw(st.integers(5, 8))
    pairs = st.sampled_from(list(itertools.permutations(range(nodes), 2)))
    ends = draw(st.lists(pairs, min_size=12, max_size=17, unique=True))
    edges = [Edge(*pair, draw(st.booleans()), (n % 13,)) for n, pair in enumerate(ends)]
    origins = draw(st.lists(st.integers(1, nodes - 1), min_size=1, max_size=4, unique=True))
    return edges, origins, [0], 13


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_exact_methods_agree_with_the_reference_or_refuse(case, method):
    arguments = LINKS / case["file"], case["from"], case["to"]
    if method != "exact" and case["file"] in ("grid-5.csv", "grid-10.csv"):
        with pytest.raises(quakeway.InputError, match=r"out of reach: .*\d.* Use exact instead"):
            Reliability.of_links(*arguments, method=method)
        return
    result = Reliability.of_links(*arguments, method=method).solve()
    assert result.exact
    assert result.p_fail == pytest.approx(case["p_fail"], rel=1e-10)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_bounds_hold_the_reference_and_sampling_covers_it(case):
    arguments = LINKS / case["file"], case["from"], case["to"]
    bounds = Reliability.of_links(*arguments, method="bounds").solve()
    assert bounds.lower - 1e-14 <= case["p_fail"] <= bounds.upper + 1e-14 < 1.01 * bounds.lower
    sampled = Reliability.of_links(*arguments, method="sampling").solve()
    assert abs(sampled.p_fail - case["p_fail"]) < 4 * sampled.se


def test_eastern_massachusetts():
    cases = json.loads(shared("cases/links/expected.json").read_text())
    case = next(case for case in cases if case["file"] == "ema.csv")
    network = Reliability.of_links(shared("cases/links/ema.csv"), case["from"], case["to"])
    assert network.solve().p_fail == pytest.approx(case["p_fail"], rel=1e-10)


@pytest.mark.parametrize(
    ("method", "chain"),
    [("exact", None), ("junction-tree", None), *itertools.product(FORMS, [True, None])],
)
@given(network=networks())
def test_exact_methods_agree_with_enumeration(method, chain, network):
    p_fail = probabilities(network[3])
    solver = planned(simplified(*network), method, chain, 1.0, p_fail[:, 0])
    np.testing.assert_allclose(solver.solve(p_fail).p_fail, enumerated(network, p_fail), rtol=1e-10)


@settings(max_examples=200)
@given(meshes())
def test_exact_and_its_bounds_on_meshes(network):
    graph, p_fail = simplified(*network), probabilities(13)
    truth, bounds = enumerated(network, p_fail), Bounds(graph).solve(p_fail)
    np.testing.assert_allclose(Exact(graph).solve(p_fail).p_fail, truth, rtol=1e-10)
    assert (bounds.lower <= truth * (1 + 1e-10)).all()
    assert (bounds.upper >= truth * (1 - 1e-10)).all()


@pytest.mark.parametrize("method", ["exact", "junction-tree", "mcs"])
@given(network=networks())
def test_a_sensitivity_is_the_difference_between_failing_and_standing(method, network):
    p_fail = probabilities(network[3])[:, :1]
    own = np.eye(network[3], dtype=bool)
    difference = enumerated(network, np.where(own, 1, p_fail)) - enumerated(
        network, np.where(own, 0, p_fail)
    )
    circuit = planned(simplified(*network), method, None, 1.0, p_fail[:, 0]).circuit
    np.testing.assert_allclose(circuit.gradient(p_fail)[1][:, 0], difference, atol=1e-12)


@given(meshes(), st.sampled_from([0.5, 0.95]))
@settings(max_examples=20)
def test_the_likeliest_subgraphs_bound_the_truth(network, coverage):
    p_fail = probabilities(13)[:, :1] / 5
    found = planned(simplified(*network), "junction-tree", None, coverage, p_fail[:, 0]).solve(
        p_fail
    )
    lower, upper = (found.p_fail,) * 2 if found.lower is None else (found.lower, found.upper)
    assert lower - 1e-12 <= enumerated(network, p_fail) <= upper + 1e-12
    assert upper - lower <= 1 - coverage


def test_tiny_probabilities_keep_their_precision():
    p = Fraction(1, 10**15)
    truth = (p + (1 - p) * p**2) * (1 - (1 - p) ** 2)
    for method in EXACT:
        network = Reliability.of_links(LINKS / "five-links.csv", "A", "C", method=method)
        assert network.solve([1e-15] * 5).p_fail == pytest.approx(float(truth), rel=1e-13, abs=0)


def test_a_batch_is_its_vectors_one_by_one():
    network = Reliability.of_links(LINKS / "grid-5.csv", "0", "24")
    batch = np.random.default_rng(0).random((301, 40))
    np.testing.assert_allclose(
        network.solve(batch).p_fail, [network.solve(p).p_fail for p in batch]
    )
    np.testing.assert_allclose(network.sensitivities(batch)[-1], network.sensitivities(batch[-1]))


def test_five_arcs_is_no_more_complex_than_in_the_paper():
    network = Reliability.of_scenario(quakeway.load_scenario("five-arcs"), method="junction-tree")
    assert network.complexity["largest_clique"] <= 4
    assert network.complexity["table_size"] <= 64


def test_the_minimal_sets_and_tables_of_bensi_et_al():
    arguments = LINKS / "five-links.csv", "A", "C"
    link_sets = Routes(Reliability.of_links(*arguments)._graph).link_sets()
    assert sorted(map(members, link_sets)) == [[0, 1], [0, 2], [3, 4]]
    assert sorted(map(members, cut_sets(link_sets))) == [[0, 3], [0, 4], [1, 2, 3], [1, 2, 4]]
    for method, published in {"mls": 48, "ec": 64, "mcs": 192, "edc": 56}.items():
        assert Reliability.of_links(*arguments, method=method).complexity["table_size"] <= published


def test_prpm_is_exact_on_the_seven_links_but_never_says_so():
    result = Reliability.of_links(LINKS / "seven-links.csv", "S", "T", method="prpm").solve()
    assert result.p_fail == pytest.approx(0.2074312)
    assert not result.exact
    assert "approximation" in result.warnings[0]


@pytest.mark.parametrize(("size", "table_7"), [(5, 0.9877), (6, 0.9878), (40, 0.9878)])
def test_prpm_matches_the_papers_grids(size, table_7):
    graph = grid(size)
    found = 1 - Propagation(graph).solve(np.full((graph.part_count, 2), [0.1, 0.01])).p_fail
    assert (round(found[0], 4), round(found[1], 7)) == (table_7, 0.999898)


@given(networks(most_origins=1))
def test_prpm_gives_a_probability_on_any_network_and_is_right_about_certain_success(network):
    p_fail = np.column_stack([probabilities(network[3]), np.zeros(network[3])])
    found = Propagation(simplified(*network)).solve(p_fail).p_fail
    assert ((found >= 0) & (found <= 1)).all()
    assert found[-1] == enumerated(network, p_fail)[-1]


@pytest.mark.parametrize("method", [*EXACT, "prpm"])
def test_nodes_fail_and_any_source_will_do(tmp_path, method):
    (tmp_path / "links.csv").write_text("id,from,to,p_fail\na,S,M,0.1\nb,R,M,0.2\nc,M,T,0.3")
    (tmp_path / "nodes.csv").write_text("id,p_fail\nS,0.5\nM,0.05\nT,0.01")
    network = Reliability.of_links(
        tmp_path / "links.csv", ["S", "R"], "T", method=method, nodes=tmp_path / "nodes.csv"
    )
    assert network.solve().p_fail == pytest.approx(1 - (1 - 0.55 * 0.2) * 0.95 * 0.7 * 0.99)


@pytest.mark.parametrize(("size", "method"), [(6, "exact"), (12, "bounds"), (17, "sampling")])
def test_auto_steps_down_as_the_network_widens_and_says_why(tmp_path, size, method):
    rows = [f"{n},{e.start},{e.end},0.1" for n, e in enumerate(grid(size).edges)]
    (tmp_path / "grid.csv").write_text("\n".join(["id,from,to,p_fail", *rows]))
    network = Reliability.of_links(tmp_path / "grid.csv", str(grid(size).origins[0]), "0")
    assert network.method == method
    assert ("nodes wide" in network.why) == (method != "exact")
    assert network.solve().p_fail == pytest.approx(0.02434, rel=0.03)


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        ("a,S,T,1.5", "S", "row 2: p_fail must be between 0 and 1"),
        ("a,S,T,0.1\na,S,T,0.1", "S", "row 3: the id 'a' is already used"),
        ("a,S,,0.1", "S", "row 2: to is empty"),
        ("a,S,T,0.1", "X", "no link starts or ends at 'X'"),
    ],
)
def test_bad_links_are_refused(tmp_path, text, source, message):
    (tmp_path / "links.csv").write_text("id,from,to,p_fail\n" + text)
    with pytest.raises(quakeway.InputError, match=message):
        Reliability.of_links(tmp_path / "links.csv", source, "T")
