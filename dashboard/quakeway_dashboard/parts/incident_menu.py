"""The choice of incident, kept in the URL so that a refresh or a shared link returns to it."""

from contextlib import suppress
from pathlib import Path

import streamlit as st

from quakeway import read_evidence
from quakeway.formats.text.files import InputFile
from quakeway.service import InputError, User, require_reporter
from quakeway_dashboard.incident import Incident
from quakeway_dashboard.parts.mirrors import mirror
from quakeway_dashboard.parts.sign_in import show_user
from quakeway_dashboard.parts.text import distinct, plain, saving
from quakeway_dashboard.server import offered, scenario_folders, service


def open_incident(key: str | None, example: int | None = None) -> None:
    st.session_state["incident"] = f"{key}.{example}" if example else key


def _begin(key: str, folder: Path, example: str) -> None:
    """An offered scenario's own incident, or the practice copy that one of its examples starts."""
    source = offered(folder)
    stories = {str(n): story for n, story in enumerate(source.scenario.examples, start=1)}
    if story := stories.get(example):
        changes = [read_evidence(folder / name, source.scenario) for name in story.files]
        title = f"{source.scenario.name}: {story.title}"
        service().start(title, source.files, "practice", key, changes)
    elif "." not in key:
        service().start(source.scenario.name, source.files, key=key)


def choose_incident(user: User) -> Incident:
    folders, state = scenario_folders(), st.session_state
    if "incident" not in state:
        usual = service().watched() or next(iter(folders))
        state["incident"] = st.query_params.get("incident", usual)
    key = state["incident"]
    home, _, example = key.partition(".")
    headings = service().incidents()
    if key not in headings and home in folders:
        _begin(key, folders[home], example)
        headings = service().incidents()

    names = {k: heading.name for k, heading in headings.items() if "." not in k}
    for each, folder in folders.items():
        with suppress(InputError):  # a folder being edited must not shut out the stored incidents
            names[each] = names.get(each) or offered(folder).scenario.name
    labels, shown = distinct(names), home if home in names and key in headings else None
    title = headings[key].name if key in headings else "Choose an incident"
    menu = st.popover(f"**{plain(title)}**", icon=":material/menu:", key="incidents").container(
        width=340
    )
    menu.selectbox(
        "Incident",
        list(names),
        list(names).index(shown) if shown else None,
        labels.__getitem__,
        # A browser remembers the choice by its label, which changes if a namesake is started.
        **mirror(f"incident {labels.get(home)}", shown, open_incident),
    )
    if key not in headings:
        raise InputError("There is no incident at this address. Choose one above.")
    if st.query_params.to_dict() != {"incident": key}:
        st.query_params.from_dict({"incident": key})

    seen = service().snapshot(key)
    incident = Incident.of(seen, user, home if home in folders else None, int(example or 0) or None)
    with menu:
        show_user(user)
        if incident.may_report:
            _another(incident)
        if incident.scenario.description:
            st.caption(plain(incident.scenario.description))
        if incident.home and incident.scenario.examples:
            _examples(incident)
    return incident


def offer_next_example(incident: Incident) -> None:
    examples, following = incident.scenario.examples, (incident.example or 0) + 1
    if incident.home and following <= len(examples) and (incident.story or not incident.log):
        st.space("stretch")
        words = "Next" if incident.story else "Play the example"
        words += f": {plain(examples[following - 1].title)}"
        st.button(words, type="primary", on_click=open_incident, args=(incident.home, following))


def _examples(incident: Incident) -> None:
    titles: dict[int | None, str] = {None: "Live incident"}
    titles |= {n: each.title for n, each in enumerate(incident.scenario.examples, start=1)}
    with st.container(gap="xsmall"):
        for number, title in titles.items():
            st.button(
                plain(title),
                key=f"example {number}",
                type="primary" if number == incident.example else "secondary",
                width="stretch",
                on_click=open_incident,
                args=(incident.home, number),
            )
    st.caption("Each example is a practice copy. It never touches the live incident.")


def _another(incident: Incident) -> None:
    with st.expander("Start or import an incident"):
        with st.form("new incident", border=False, clear_on_submit=True):
            name = st.text_input(
                "Name of the new incident", help="It has this one's scenario, and no reports."
            )
            kind = "practice" if st.checkbox("For practice") else "real"
            started = st.form_submit_button("Start it")
        with st.form("import", border=False, clear_on_submit=True):
            file = st.file_uploader("Or an exported incident")
            imported = st.form_submit_button("Import it")
        if started or imported:
            with saving("menu"):
                require_reporter(incident.user)
                if started:
                    open_incident(service().start(name, incident.files, kind))
                elif file is None:
                    raise InputError("choose a file to import")
                else:
                    open_incident(service().import_incident(InputFile(file.name, file.getvalue())))
