"""News that is not about one thing on the map: the earthquake, a file, or a note."""

import streamlit as st

from quakeway.formats.text.files import InputFile
from quakeway.scenario.earthquake import ACROSS_PERIODS, measure_name
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.forms.drafts import ask_when
from quakeway_dashboard.parts.forms.fields import LABELS, worded_for
from quakeway_dashboard.parts.forms.questions import save_or_ask, show_question
from quakeway_dashboard.parts.widgets.choice import choice_in
from quakeway_dashboard.parts.widgets.text import (
    action_button,
    plain,
    saving,
    say_saved,
    show_message,
    submit_button,
)
from quakeway_dashboard.server import service

_PLACE = "forms"


def show_other_forms(incident: Incident) -> None:
    if not incident.may_report:
        st.info("You are signed in to view, and not to report.")
        return
    note, earthquake, upload = st.tabs(["Note", "Earthquake", "File"])
    with note:
        show_note_form(incident)
    with earthquake:
        _earthquake(incident)
    with upload:
        _upload(incident)
    with st.container():
        show_message(_PLACE)


def show_note_form(incident: Incident) -> None:
    def add() -> None:
        with worded_for({}):
            incident.report({"kind": "note", "note": st.session_state["note"]})
        st.session_state["note"] = ""

    st.text_area("A note for the log", key="note", height=68, persist_state="session")
    action_button("Add the note", "Add the note", "note", add, "Saved.")
    show_message("note")


def _earthquake(incident: Incident) -> None:
    scenario = incident.scenario
    kind = st.radio("What is known?", ["Magnitude", "Epicentre", "Shaking"], horizontal=True)
    form = f"earthquake {kind} {incident.id}"
    cells: dict[str, object] = {"kind": kind}
    labels = {"time": LABELS["time"]}

    def numbers(*names: str, **own_labels: str) -> None:
        """Draw a row of number boxes, named by the evidence column that each fills."""
        row = {name: own_labels.get(name) or LABELS[name] for name in names}
        for column, name in zip(st.columns(len(row), gap="xsmall"), row, strict=True):
            cells[name] = column.number_input(row[name], value=None, format="%g")
        labels.update(row)

    with st.form(form, border=False):
        if kind == "Magnitude":
            numbers("low", "high")
            st.caption("For one figure, give it in both.")
        elif kind == "Epicentre":
            numbers("lat", "lon")
            numbers("radius_km")
        else:
            choice = choice_in(incident)
            if choice and choice.match.kind == "bridge":
                words = plain(f"At {choice.match.name}, and not at a position")
                is_there = st.checkbox(words, key=f"reading at {choice.match.id}")
                cells["target"] = choice.match.id if is_there else None
            measure = measure_name(scenario.shaking.period_s)
            if scenario.shaking.correlation == ACROSS_PERIODS:
                cells["measure"] = st.text_input(LABELS["measure"], measure)
                measure = "Reading"
            numbers("lat", "lon")
            numbers("value", "sigma", value=f"{measure} in g")
            numbers("low", "high", low="Or at least, g", high="and at most, g")
        cells["time"] = ask_when(incident, f"seen {form}")
        press = submit_button("Add report", form, type="primary")
    if press:
        with saving(_PLACE, key=press):
            save_or_ask(incident, form, _PLACE, cells, labels)
    show_question(incident, form, _PLACE)


def _upload(incident: Incident) -> None:
    sent = st.session_state.get("files sent", 0)
    file = st.file_uploader(
        "A table of reports, an export of the field form, or a USGS station list",
        key=f"upload {sent}",
    )
    if file is None:
        return
    with saving(_PLACE, key=file.file_id):
        upload = InputFile(file.name, file.getvalue())
        said = service().add_file(incident.id, incident.user, upload)
        say_saved(_PLACE, f"{said} {upload.encoding_remark}".strip())
        st.session_state["files sent"] = sent + 1
