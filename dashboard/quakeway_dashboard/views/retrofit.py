"""Before the earthquake: which bridges are worth strengthening, singly and as a set."""

import statistics
from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st

from quakeway.formats.text.writing import csv_bytes
from quakeway.scenario.components import DEFAULT_UPGRADE_STEP_G, Bridge
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import label
from quakeway.service.results import (
    MOST_DENSE_BRIDGES,
    Estimate,
    Posterior,
    RetrofitPlan,
    is_a_state,
)
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.map.maps import show_worth_map
from quakeway_dashboard.parts.widgets.tables import show_table
from quakeway_dashboard.parts.widgets.text import plain, show_warnings

_STRENGTHS = {
    "One upgrade step stronger": None,
    "Half as strong again": 1.5,
    "Twice as strong": 2.0,
    "Three times as strong": 3.0,
}


def show(incident: Incident) -> None:
    scenario = incident.scenario
    st.subheader(plain(f"Retrofit: {scenario.name}"), anchor=False)
    st.caption(
        "For this scenario's earthquake, and the reports that stand. "
        "Numbers of people are averages over all that may happen."
    )
    with st.spinner("Working out the picture"):
        incident = incident.caught_up(refined=True)
    result = incident.posterior
    show_warnings(incident.warnings)
    if not scenario.bridges:
        st.info("This scenario has no bridges.")
        return
    if is_a_state(scenario):
        st.info(
            f"With over {MOST_DENSE_BRIDGES:,} bridges, a search for the best set would hold up "
            "new reports for minutes. So here each bridge is ranked by itself. An analyst can make "
            "the search from Python, with `Model.retrofit`."
        )
        _ranking(result)
        return
    budget, factor = _controls(scenario)
    with st.spinner("Searching for the best set"):
        plan = incident.ask(
            f"retrofit {budget} {factor}",
            lambda model, said: model.retrofit(said, budget=budget, factor=factor),
        )

    figures = {
        "People cut off as things are": plan.before.amount_in_words(),
        "With this set strengthened": plan.after.amount_in_words(),
        "Kept connected": plan.saved.amount_in_words(),
    }
    for column, figure in zip(
        st.columns(3, border=True, gap="xsmall"), figures.items(), strict=True
    ):
        column.metric(*figure)
    left, right = st.columns([1.6, 1])
    with left.container(gap="xsmall"):
        show_worth_map(result, [scenario.bridge(b) for b in plan.bridges])
    with right:
        _the_set(scenario, plan)
    _ranking(result)


def _controls(scenario: Scenario) -> tuple[float, float | None]:
    costs = [bridge.cost for bridge in scenario.bridges if bridge.cost]
    has_steps = any(
        bridge.upgrade_step_g > 5 * DEFAULT_UPGRADE_STEP_G for bridge in scenario.bridges
    )
    usual = min(5, max(len(scenario.bridges) // 3, 1))
    with st.container(horizontal=True):
        if costs:
            start = float(f"{usual * statistics.median(costs):.2g}")
            budget = st.number_input(
                "Budget, in the scenario's units of cost",
                0.0,
                value=start,
                step=start / usual,
                format="%g",
                width=300,
            )
        else:
            budget = st.number_input(
                "How many bridges can be strengthened", 0, len(scenario.bridges), usual, width=300
            )
        strength = st.selectbox(
            "A retrofit makes a bridge", list(_STRENGTHS), 0 if has_steps else 2, width=300
        )
    return budget, _STRENGTHS[strength]


def _unbroken(people: Estimate) -> str:
    return people.amount_in_words().replace(" ", "\N{NO-BREAK SPACE}")


def _the_set(scenario: Scenario, plan: RetrofitPlan) -> None:
    if not plan.bridges:
        st.info("No retrofit within this budget was seen to keep anyone connected.")
        return
    bridges = [scenario.bridge(name) for name in plan.bridges]
    price = f", costing {plan.cost:,g}" if bridges[0].cost else ""
    noun = "bridges" if len(bridges) > 1 else "bridge"
    st.markdown(f"**The best set found: {len(bridges)} {noun}{price}**")
    rows = range(len(bridges))
    table = {
        "Bridge": [plain(label(bridge)) for bridge in bridges],
        "Alone": [_unbroken(plan.alone[row]) for row in rows],
        "In the set": [_unbroken(plan.needed[row]) for row in rows],
    }
    with st.container(height=440 if len(bridges) > 7 else "content", border=False):
        st.table(pd.DataFrame(table), border="horizontal", hide_index=True)  # it wraps long names
    st.caption(
        "Ringed on the map. **Alone** is the people that a bridge would keep connected by itself; "
        "**in the set**, those lost if it were left out. Two bridges on one road are worth more "
        "together, and two on parallel roads less."
    )
    st.download_button("Save this set", _as_csv(bridges, plan), "retrofits.csv", on_click="ignore")


def _as_csv(bridges: Sequence[Bridge], plan: RetrofitPlan) -> bytes:
    return csv_bytes(
        {
            "bridge": bridge.id,
            "name": bridge.name,
            "cost": bridge.cost,
            "people_alone": float(plan.alone.value[row]),
            "people_alone_se": float(plan.alone.se[row]),
            "people_in_the_set": float(plan.needed.value[row]),
            "people_in_the_set_se": float(plan.needed.se[row]),
        }
        for row, bridge in enumerate(bridges)
    )


def _ranking(result: Posterior) -> None:
    st.markdown("**Every bridge, by the worth of one upgrade step**")
    bridges, people, system = result.scenario.bridges, result.people_worth, result.system_worth
    numbers = {"People kept connected": people.value, "± people": 1.96 * people.se}
    if any(bridge.cost for bridge in bridges):
        numbers["Cost"] = np.array([bridge.cost for bridge in bridges], dtype=float)
        numbers["People per unit of cost"] = result.people_worth_per_cost.value
    numbers["Fall in the chance that anyone is cut off, %"] = 100 * system.value
    numbers["± %"] = 196 * system.se
    table = pd.DataFrame({"Bridge": [label(bridge) for bridge in bridges]} | numbers)
    order = np.argsort(-np.nan_to_num(result.people_worth_per_cost.value, nan=-1), kind="stable")
    formats = {name: st.column_config.NumberColumn(format="%.3g") for name in numbers}
    show_table(table.iloc[order].dropna(), formats)
