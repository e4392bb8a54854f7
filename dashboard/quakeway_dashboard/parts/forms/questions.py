"""Saves a report that was typed into a form, after a question if it looks like a slip."""

from collections.abc import Mapping

import streamlit as st

from quakeway.service import typed_report
from quakeway.service.slips import question_about
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.forms.fields import in_form_words, worded_for
from quakeway_dashboard.parts.widgets.text import action_button, bring_into_view, plain, say_saved
from quakeway_dashboard.server import service


def _key(incident: Incident, form: str) -> str:
    return f"question {incident.id} {form}"


def save_or_ask(
    incident: Incident,
    form: str,
    place: str,
    cells: Mapping[str, object],
    labels: Mapping[str, str],
    corrects: int | None = None,
) -> None:
    """Save the report, or leave a question for `show_question`. `labels` are the form's."""
    st.session_state.pop(_key(incident, form), None)
    with worded_for(labels):
        report = typed_report(cells, incident.scenario, corrects)
        others = [each for number, each in incident.reports.items() if number != corrects]
        if question := question_about(report, incident.scenario, others):
            st.session_state[_key(incident, form)] = question, corrects
            say_saved(place, "")
        else:
            service().save(incident.id, incident.user, [(report, corrects)])


def show_question(incident: Incident, form: str, place: str) -> None:
    """Show the question that this form has left, with a button for each answer."""
    key = _key(incident, form)
    if key not in st.session_state:
        return
    question, corrects = st.session_state[key]

    def drop() -> None:
        st.session_state.pop(key, None)

    def accept() -> None:
        with worded_for({}):
            service().save(incident.id, incident.user, [(question.report, corrects)])
        drop()

    with st.container(key=f"caution-question-{place}", gap="xsmall"):
        st.markdown(f"**Not saved yet.** {plain(in_form_words(question.words, {}))}")
        with st.container(horizontal=True, gap="xsmall"):
            action_button(
                plain(question.answer), f"{key} {question.answer}", place, accept, "Saved."
            )
            st.button("No, I will change it", key=f"{key} no", on_click=drop)
    bring_into_view(question.words)
