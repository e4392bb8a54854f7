"""From uploaded files to a preview, its corrections, and a new incident."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib.util import find_spec

import pandas as pd
import streamlit as st

from quakeway.building.builder import Built, Recipe, build
from quakeway.building.notes import summary
from quakeway.errors import InputError
from quakeway.formats.event_files import Event, read_event
from quakeway.formats.files import InputFile
from quakeway.formats.road_files import read_roads
from quakeway.formats.road_graphs import download_roads
from quakeway.formats.usgs import Usgs
from quakeway.formats.writing import csv_bytes
from quakeway.fragility import hazus
from quakeway.incident.archive import zipped
from quakeway.scenario.wording import label
from quakeway_dashboard.parts.map import show_preview_map
from quakeway_dashboard.parts.sidebar import open_incident
from quakeway_dashboard.parts.tables import show_table
from quakeway_dashboard.parts.text import confirm_saved, plain, saving, say_saved
from quakeway_dashboard.server import store

_PLACE = "region"


@dataclass
class _Draft:
    """Corrections are a last table of bridges, which wins over those before it."""

    recipe: Recipe
    built: Built
    corrections: dict[str, dict[str, object]] = field(default_factory=dict)
    is_stale: bool = False

    def rebuild(self) -> None:
        rows = [{"id": name, **cells} for name, cells in self.corrections.items() if cells]
        mine = [InputFile("your corrections.csv", csv_bytes(rows))] if rows else []
        self.built = build(replace(self.recipe, bridges=[*self.recipe.bridges, *mine]))
        self.is_stale = False


def _files(words: str, key: str, hint: str) -> list[InputFile]:
    sent = st.file_uploader(words, accept_multiple_files=True, key=key, help=hint)
    return [InputFile(file.name, file.getvalue()) for file in sent]


def ask_for_event(key: str, usual: str = "") -> Callable[[], Event | None]:
    """Draws the fields, and returns what will read them."""
    name = st.text_input(
        "USGS event id", usual, placeholder="Such as ci3144585", key=f"{key} id {usual}"
    ).strip()
    files = _files(
        "Or its ShakeMap files",
        f"{key} files",
        "grid.xml and uncertainty.xml; or a station list with rupture.json or event.xml.",
    )
    return lambda: read_event(files) if files else Usgs().event(name) if name else None


def show_new_region() -> None:
    state = st.session_state
    confirm_saved(_PLACE)
    with st.expander("The files", expanded="draft" not in state), st.form("region", border=False):
        recipe = _ask_for_recipe()
        pressed = st.form_submit_button("Build a preview", type="primary")
    if pressed:
        with saving(_PLACE, "Building. A county takes up to a minute.", "Not built."):
            state["draft"] = _Draft(made := recipe(), build(made))
            say_saved(_PLACE, "")
    if "draft" in state:
        _preview(state["draft"])


def _ask_for_recipe() -> Callable[[], Recipe]:
    left, right = st.columns(2)
    with left:
        name = st.text_input("Name of the region")
        roads = _files(
            "Roads",
            "roads",
            (
                "A shapefile (zipped, or all its parts), GeoJSON, GeoPackage, GraphML, OSM, TNTP "
                "or OpenQuake's tables."
            ),
        )
        place = (
            st.text_input("Or a place whose roads to fetch from OpenStreetMap").strip()
            if find_spec("osmnx")
            else ""
        )
        bridges = _files(
            "Bridges",
            "bridges",
            (
                "The National Bridge Inventory, a ShakeCast table or your own. Several join on "
                "the structure number."
            ),
        )
    with right:
        places = _files(
            "Places and hospitals",
            "places",
            "A table or layer of name, lon, lat, role (place or hub) and population. Without one, "
            "stand-ins are made up for a first look.",
        )
        event = ask_for_event("region")
    with st.expander("More"):
        vs30 = _files("Vs30", "vs30", "A table of lon, lat and vs30, or a ShakeMap grid.")
        epsg = st.number_input(
            "EPSG code, for layers that state no coordinate system", 1024, 999_999, None
        )
        within = st.number_input(
            "Greatest distance from a bridge to its road, m", 1.0, 5000.0, None
        )
        only = st.checkbox("Leave out bridges that close no road")

    def recipe() -> Recipe:
        if not (name.strip() and (roads or place) and bridges):
            raise InputError("a region needs a name, roads and bridges")
        crs = f"EPSG:{epsg}" if epsg else None
        network = read_roads(roads, crs) if roads else download_roads(place)
        return Recipe(name.strip(), network, bridges, places, vs30, event(), crs, within, only)

    return recipe


def _preview(draft: _Draft) -> None:
    scenario, notes = draft.built.scenario, draft.built.notes
    attached = sum(bool(bridge.links) for bridge in scenario.bridges)
    left, right = st.columns([1.5, 1])
    with left.container(gap="xsmall"):
        show_preview_map(scenario)
    with right:
        st.markdown(
            f"**{plain(scenario.name)}**  \nRoad links: {len(scenario.links):,}. Bridges: "
            f"{len(scenario.bridges):,}, with {attached:,} on the roads. Places: "
            f"{len(scenario.places):,}. Hospitals and depots: {len(scenario.hubs):,}."
        )
        with st.container(height=370):
            st.markdown("**What was assumed or left out**")
            st.markdown("\n".join(f"- {plain(line)}" for line in summary(notes)) or "Nothing.")
        if st.button(
            "Start an incident here", type="primary", disabled=draft.is_stale, width="stretch"
        ):
            with saving(_PLACE):
                open_incident(store().create(scenario.name, draft.built.files))
                del st.session_state["draft"]
                say_saved(_PLACE, f"{scenario.name} is open. Its map is under Situation.")
        st.download_button(
            "Download the scenario",
            zipped(draft.built.files),
            "scenario.zip",
            on_click="ignore",
            disabled=draft.is_stale,
            width="stretch",
        )
    left, right = st.columns([1.5, 1])
    with left:
        show_table(
            pd.DataFrame(
                [note for note in notes if note.id], columns=["Kind", "Note", "Id", "Detail"]
            )
        )
    with right:
        _correct(draft)


def _correct(draft: _Draft) -> None:
    names = {name: name for name in draft.corrections}
    names |= {note.id: note.id for note in draft.built.notes if note.about == "bridge" and note.id}
    names |= {bridge.id: label(bridge) for bridge in draft.built.scenario.bridges}
    with st.form("correct a bridge", clear_on_submit=True):
        name = st.selectbox(
            "Correct a bridge", list(names), None, names.__getitem__, placeholder="Name or id"
        )
        halves = st.columns(2, gap="xsmall")
        cells = {
            "lat": halves[0].number_input("Latitude", -90.0, 90.0, None, format="%.6f"),
            "lon": halves[1].number_input("Longitude", -180.0, 180.0, None, format="%.6f"),
            "hazus_class": halves[0].selectbox(
                "Hazus class", [f"HWB{n}" for n in hazus.CLASSES], None
            ),
            "links": halves[1]
            .text_input(
                "Links that it closes",
                help="Their ids, as the map shows them, with | between; or none.",
            )
            .strip(),
            "omit": "yes" * st.checkbox("Leave it out"),
        }
        if st.form_submit_button("Note this correction") and name:
            draft.corrections[name] = {
                column: cell for column, cell in cells.items() if cell not in (None, "")
            }
            draft.is_stale = True
            st.rerun()
    if draft.is_stale and st.button("Rebuild with the corrections", type="primary"):
        with saving(_PLACE, "Building", "Not built."):
            draft.rebuild()
            say_saved(_PLACE, "Rebuilt with your corrections.")
