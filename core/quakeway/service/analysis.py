"""Everything that is computed for a server's incidents, cached so that all readers share it."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from quakeway.draw_cache import DrawCache
from quakeway.errors import InputError
from quakeway.formats.native.scenario_folder import scenario_of
from quakeway.incident.log import Entry, Heading, scenario_at, standing
from quakeway.incident.store import Store
from quakeway.inference.evidence.disputes import Dispute, direct_disputes
from quakeway.inference.posterior import Posterior
from quakeway.inference.region import is_a_state
from quakeway.jobs import LIGHT_SAMPLES
from quakeway.model import Model
from quakeway.scenario.region import Scenario
from quakeway.scenario.road_reports import on_stretches
from quakeway.service.answers import Answer, Headline
from quakeway.service.cache import Cache
from quakeway.service.closures import Closures

_Found = TypeVar("_Found")


class Analysis:
    """A log is only ever added to, so an incident's id and a length name one exactly."""

    def __init__(self, store: Store) -> None:
        self._store, self._draws = store, DrawCache()
        self._scenarios, self._models, self._priors = Cache(8), Cache(4), Cache(1)
        self._past, self._headlines, self._facts = Cache(3), Cache(500), Cache(32)

    def scenario(self, version: str) -> Scenario:
        return self._scenarios.get(version, lambda: scenario_of(self._store.files(version)))

    def model(self, version: str) -> Model:
        return self._models.get(version, lambda: Model.sharing(self.scenario(version), self._draws))

    def from_log(
        self, name: str, heading: Heading, log: Sequence[Entry], work: Callable[[], _Found]
    ) -> _Found:
        """For what follows from the log with no sampling."""
        return self._facts.get((name, heading.id, len(log)), work)

    def conflicts(self, heading: Heading, log: Sequence[Entry]) -> tuple[list[Dispute], Closures]:
        """The disputes, and what is closed once they are read on the safe side."""

        def find() -> tuple[list[Dispute], Closures]:
            model = self.model(scenario_at(heading.scenario, log))
            scenario, reports = model.scenario, list(standing(log).values())
            try:
                disputes = list(model.disputes(reports))
            except InputError:  # the update will fail too, and say why
                disputes = direct_disputes(scenario, on_stretches(scenario, reports))[1]
            return disputes, Closures.of(scenario, reports)

        return self.from_log("conflicts", heading, log, find)

    def update(self, heading: Heading, log: Sequence[Entry]) -> Answer:
        version = scenario_at(heading.scenario, log)
        return Answer(self.model(version), version, log)

    def past(self, heading: Heading, log: Sequence[Entry]) -> Answer:
        """The answer to the first part of a log."""
        return self._past.get(
            (heading.id, len(log)), lambda: self.in_background(lambda: self.update(heading, log))
        )

    def headline(self, heading: Heading, log: Sequence[Entry]) -> Headline:
        return self._headlines.get(
            (heading.id, len(log)), lambda: Headline.of(self.past(heading, log).posterior)
        )

    def prior(self, version: str) -> Posterior:
        """Before any report. A state's has few draws, so as not to evict the present answer's."""
        model = self.model(version)
        samples = LIGHT_SAMPLES if is_a_state(model.scenario) else None
        return self._priors.get(version, lambda: model.assess(method="gibbs", samples=samples))

    def in_background(self, work: Callable[[], _Found]) -> _Found:
        """Where draws are too large to hold twice, a waiting update goes before this."""
        with self._draws.lock.background():
            return work()
