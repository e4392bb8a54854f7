"""The incident that a browser has open, and the caches that all browsers share."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import streamlit as st

from quakeway import Model, load_scenario, read_evidence
from quakeway.decisions.retrofit import RetrofitPlan
from quakeway.formats.evidence_rows import report_cells
from quakeway.formats.scenario_folder import bundled_scenarios
from quakeway.incident.log import Entry, standing
from quakeway.incident.store import Edit, Store
from quakeway.inference.posterior import Posterior
from quakeway.inference.samplers.choice import PLAIN_IS_ENOUGH, is_rough
from quakeway.scenario.region import Example, Scenario
from quakeway.scenario.reports import Report


def scenario_choices() -> dict[str, Path]:
    """The served scenario, then the bundled ones. A browser can open no other folder."""
    served, bundled = Path(os.environ["QUAKEWAY_SCENARIO"]), bundled_scenarios()
    name = next((name for name, folder in bundled.items() if folder == served), None)
    return {name or f"folder-{served.name}": served} | bundled


@st.cache_resource(show_spinner="Reading the scenario")
def model_of(folder: Path) -> Model:
    return Model(load_scenario(folder))


@st.cache_resource(show_spinner=False)
def _store(folder: str) -> Store:
    return Store(Path(folder))


@dataclass
class _Answer:
    """The quick answer, until a refined one replaces it."""

    result: Posterior
    is_final: bool


def _key(reports: Iterable[Report]) -> str:
    return repr([report_cells(report) for report in reports])


@st.cache_resource(max_entries=6, show_spinner=False)
def _assess(folder: Path, key: str, _reports: list[Report]) -> _Answer:
    quick = model_of(folder).assess(_reports, method="gibbs")
    return _Answer(replace(quick, why=PLAIN_IS_ENOUGH), not is_rough(quick))


@st.cache_resource(max_entries=20, show_spinner=False)
def _retrofit(
    folder: Path, key: str, budget: float, factor: float | None, _reports: list[Report]
) -> RetrofitPlan:
    return model_of(folder).retrofit(_reports, budget=budget, factor=factor)


@dataclass(frozen=True)
class Incident:
    """The live incident of a scenario, or the practice copy that one of its examples starts."""

    choice: str
    folder: Path
    example: int | None

    @property
    def id(self) -> str:
        owner = self.choice if self.choice in bundled_scenarios() else str(self.folder)
        return owner if self.example is None else f"{owner}#{self.example}"

    @property
    def scenario(self) -> Scenario:
        return model_of(self.folder).scenario

    @property
    def story(self) -> Example | None:
        return None if self.example is None else self.scenario.examples[self.example - 1]

    @property
    def store(self) -> Store:
        return _store(os.environ["QUAKEWAY_DATA_DIR"])

    def log(self) -> list[Entry]:
        log = self.store.log(self.id)
        done = log[-1].change if log else 0
        for changes, name in list(enumerate(self.story.files if self.story else ()))[done:]:
            reports = read_evidence(self.folder / name, self.scenario)
            self.store.save(self.id, [(report, None) for report in reports], len, after=changes)
            log = self.store.log(self.id)
        return log

    def reports(self) -> list[Report]:
        return list(standing(self.log()).values())

    def posterior(self, reports: Iterable[Report]) -> Posterior:
        """The best answer so far, which is quick to get."""
        reports = list(reports)
        return _assess(self.folder, _key(reports), reports).result

    def refine(self, reports: list[Report]) -> bool:
        """Sharpen a rough answer, under a progress bar. Returns whether there was any need."""
        answer = _assess(self.folder, _key(reports), reports)
        if answer.is_final:
            return False
        words = "Being cut off is rare here. Sharpening the small chances"
        bar = st.progress(0.0, words)
        answer.result = model_of(self.folder).assess(
            reports, progress=lambda done: bar.progress(done, words)
        )
        answer.is_final = True
        bar.empty()
        return True

    def current(self) -> Posterior:
        """The refined answer to the reports that stand."""
        self.refine(reports := self.reports())
        return self.posterior(reports)

    def retrofit(self, budget: float, factor: float | None) -> RetrofitPlan:
        reports = self.reports()
        return _retrofit(self.folder, _key(reports), budget, factor, reports)

    def save(self, edits: Sequence[Edit]) -> None:
        """Raises `InputError`, and saves nothing, unless the reports can all be true.

        Withdrawals are never refused, so that a log can always be put right.
        """
        adds = any(report for report, _ in edits)
        self.store.save(self.id, edits, self.posterior if adds else len)

    def add_new(self, reports: Sequence[Report]) -> int:
        """Save those not already there, lest a file sent twice count twice. Returns how many."""
        present = set(self.reports())
        new = [report for report in reports if report not in present]
        self.save([(report, None) for report in new])
        return len(new)
