"""The choice of scenario and of example, kept in the URL so that a refresh returns to it."""

import streamlit as st

from quakeway_dashboard.incident import Incident, model_of, scenario_choices
from quakeway_dashboard.parts.text import distinct, plain


def open_example(example: int | None) -> None:
    st.session_state["example"] = example


def choose_incident() -> Incident:
    choices, state, url = scenario_choices(), st.session_state, st.query_params
    if "scenario" not in state:
        state["scenario"] = (
            url["scenario"] if url.get("scenario") in choices else next(iter(choices))
        )
        state["example"] = url.get("example")

    names = distinct({key: model_of(folder).scenario.name for key, folder in choices.items()})
    with st.sidebar:
        choice = st.selectbox(
            "Scenario",
            list(choices),
            format_func=names.__getitem__,
            key="scenario",
            on_change=open_example,
            args=(None,),
        )
        scenario = model_of(choices[choice]).scenario
        if scenario.description:
            st.caption(plain(scenario.description))
        titles: dict[int | None, str] = {None: "Live incident"}
        titles |= {number: each.title for number, each in enumerate(scenario.examples, start=1)}
        example = next((n for n in titles if str(n) == str(state["example"])), None)
        if scenario.examples:
            with st.container(gap="xsmall"):
                for number, title in titles.items():
                    st.button(
                        plain(title),
                        key=f"example {number}",
                        type="primary" if number == example else "secondary",
                        width="stretch",
                        on_click=open_example,
                        args=(number,),
                    )
            st.caption("Each example is a practice copy. It never touches the live incident.")

    wanted = {"scenario": choice} | ({} if example is None else {"example": str(example)})
    if url.to_dict() != wanted:
        url.from_dict(wanted)
    return Incident(choice, choices[choice], example)
