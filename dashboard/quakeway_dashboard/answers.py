"""Models and answers that all browsers share, by the version of the scenario and the reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from quakeway import Model
from quakeway.formats.evidence_rows import report_cells
from quakeway.formats.scenario_folder import scenario_of
from quakeway.inference.posterior import Posterior
from quakeway.inference.samplers.choice import PLAIN_IS_ENOUGH, is_rough
from quakeway.scenario.reports import Report
from quakeway_dashboard.server import store


@st.cache_resource(max_entries=4, show_spinner="Reading the scenario")
def model_of(version: str) -> Model:
    return Model(scenario_of(store().files(version)))


@dataclass
class _Answer:
    """The quick answer, until a refined one replaces it."""

    result: Posterior
    is_final: bool


def _key(reports: Sequence[Report]) -> str:
    return repr([report_cells(report) for report in reports])


@st.cache_resource(max_entries=6, show_spinner=False)
def _assess(version: str, key: str, _reports: Sequence[Report]) -> _Answer:
    quick = model_of(version).assess(_reports, method="gibbs")
    return _Answer(replace(quick, why=PLAIN_IS_ENOUGH), not is_rough(quick))


def posterior(version: str, reports: Sequence[Report]) -> Posterior:
    """The best answer so far, which is quick to get."""
    return _assess(version, _key(reports), reports).result


def refine(version: str, reports: Sequence[Report]) -> bool:
    """Sharpen a rough answer, under a progress bar. Returns whether there was any need."""
    answer = _assess(version, _key(reports), reports)
    if answer.is_final:
        return False
    words = "Being cut off is rare here. Sharpening the small chances"
    bar = st.progress(0.0, words)
    answer.result = model_of(version).assess(
        reports, progress=lambda done: bar.progress(done, words)
    )
    answer.is_final = True
    bar.empty()
    return True


@st.cache_resource(max_entries=30, show_spinner=False)
def _kept(version: str, key: str, question: str, _work: Callable[[], Any]) -> Any:
    return _work()


def kept(version: str, reports: Sequence[Report], question: str, work: Callable[[], Any]) -> Any:
    return _kept(version, _key(reports), question, work)
