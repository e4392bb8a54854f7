"""The connectivity methods side by side, on the open scenario."""

import pandas as pd
import streamlit as st

from quakeway.compute import Floats
from quakeway.network.graph import Graph
from quakeway.network.reliability.comparison import Trial, compare
from quakeway.scenario.wording import label
from quakeway.service.results import Posterior
from quakeway_dashboard.parts.widgets.text import distinct
from quakeway_dashboard.views.methods.diagrams import show_network, show_tree

_NAMES = {
    "exact": "Tree decomposition",
    "junction-tree": "Dual-graph junction tree",
    "naive": "Naive network",
    "mls": "Minimal link sets",
    "mcs": "Minimal cut sets",
    "ec": "Explicit connectivity",
    "edc": "Explicit disconnectivity",
    "prpm": "Probability propagation",
    "bounds": "Boundary bounds",
    "sampling": "Plain sampling",
}
_MEASURES = {
    "width": "widest join",
    "largest_clique": "largest clique",
    "table_size": "table entries (COL)",
    "estimated_terms": "estimated terms",
    "subgraphs": "subgraphs",
    "boundary": "boundary nodes",
    "samples": "samples",
}


@st.cache_resource(max_entries=8, show_spinner="Trying every method", hash_funcs={Graph: hash})
def _trials(graph: Graph, p_fail: Floats) -> list[Trial]:
    return compare(graph, p_fail)


def _size(trial: Trial) -> str:
    sizes = trial.complexity or {}
    return "; ".join(f"{words} {sizes[key]:,}" for key, words in _MEASURES.items() if key in sizes)


def _answer(trial: Trial) -> tuple[str, str]:
    found = trial.solution
    if found is None:
        return "", "Out of reach"
    value = f"{100 * found.p_fail[0]:.6g}%"
    if found.lower is not None and found.upper is not None:
        return f"{100 * found.lower[0]:.4g}% to {100 * found.upper[0]:.4g}%", "Proved bounds"
    if found.se is not None:
        return f"{100 * found.p_fail[0]:.3g}% ± {196 * found.se[0]:.1g}%", "Estimate"
    return value, "Exact" if trial.exact else "Approximate, may be too low"


def show_connectivity(result: Posterior) -> None:
    scenario, graph = result.scenario, result.evidence.roads.graph
    names = distinct({place.id: label(place) for place in scenario.places})
    chosen = st.selectbox(
        "Who must reach a hub",
        list(names),
        None,
        names.__getitem__,
        placeholder="Every place",
        width=360,
    )
    places, real = list(scenario.places), result.system
    if chosen is not None:
        row = scenario.place_index[chosen]
        places, real, graph = [places[row]], result.places[row], graph.for_origins([row])
    if not graph.edges:
        st.info("No bridge can cut this route, so there is nothing to work out.")
        return
    trials = _trials(graph, result.bridges.value)

    left, right = st.columns(2, border=True)
    with left:
        st.markdown("**The network, simplified**")
        st.caption(
            "A place with no line has a road to a hub that no bridge can close. "
            f"Roads with no bridge are merged and dead ends dropped: {len(scenario.links):,} links "
            f"become {len(graph.edges):,}, and {len(graph.parts):,} of {len(scenario.bridges):,} "
            "bridges matter."
        )
        show_network(scenario, graph, places)
    with right:
        _junction_tree([trial for trial in trials if trial.tree and trial.tree.sizes])

    st.markdown("**The methods side by side**")
    st.markdown(
        "Each gives the chance of being cut off *if bridges failed independently*, at today's "
        "chances. That is for comparing methods. Real bridges shake together, so act on the "
        f"Situation page's figure: **{real.in_words()}**."
    )
    columns = ["Method", "Answer", "Kind", "Seconds", "Size, or why not"]
    rows = [
        (f"{_NAMES[t.method]} ({t.method})", *_answer(t), f"{t.seconds:.3f}", t.refusal or _size(t))
        for t in trials
    ]
    st.table(pd.DataFrame(rows, columns=columns), border="horizontal", hide_index=True)


def _junction_tree(trials: list[Trial]) -> None:
    st.markdown("**The junction tree**")
    if not trials:
        st.info("This network is too wide for any exact method. Choose one place above.")
        return
    by_name = {_NAMES[trial.method]: trial for trial in trials}
    first = next((n for n, trial in enumerate(trials) if trial.method == "junction-tree"), 0)
    trial = by_name[
        st.selectbox("Of the method", list(by_name), first, label_visibility="collapsed")
    ]
    st.caption(
        "Each dot is a few things worked out together; the largest, in blue, set the cost. "
        f"Size: {_size(trial)}."
    )
    assert trial.tree is not None
    show_tree(trial.tree)
