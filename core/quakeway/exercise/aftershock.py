"""An exercise's aftershock, which the trainees and their rivals learn of only when it comes."""

from dataclasses import replace
from datetime import timedelta
from functools import lru_cache

from quakeway.exercise.drill import START, Aftershock, Drill
from quakeway.model.model import Model
from quakeway.scenario.earthquake import Earthquake, Epicentre, Magnitudes
from quakeway.scenario.region import Scenario


def as_earthquake(shock: Aftershock, scenario: Scenario) -> Earthquake:
    time = (START + timedelta(minutes=shock.minute)).replace(tzinfo=scenario.zone)
    return Earthquake(
        Magnitudes(shock.magnitude, shock.magnitude),
        Epicentre(shock.epicentre),
        status="scenario",
        time=time.isoformat(),
    )


@lru_cache(maxsize=2)
def model_with(model: Model, shock: Aftershock, has_come: bool) -> Model:
    """`model` may be from before the aftershock or from after it."""
    scenario = model.scenario
    own = as_earthquake(shock, scenario)
    shocks = tuple(e for e in scenario.aftershocks if e.time != own.time)
    if has_come:
        shocks += (own,)
    if len(shocks) == len(scenario.aftershocks):
        return model
    # The exercise's shock has no raster, so it shifts each stretch as the first earthquake does.
    times = [each.time for each in scenario.aftershocks]
    numbers = [0, *(1 + times.index(e.time) if e.time in times else 0 for e in shocks)]
    stretches = tuple(
        replace(each, shifts=tuple(each.shifts[n] for n in numbers)) if each.shifts else each
        for each in scenario.stretches
    )
    return Model(replace(scenario, aftershocks=shocks, stretches=stretches))


def model_at(model: Model, drill: Drill, minute: int) -> Model:
    if drill.aftershock is None:
        return model
    return model_with(model, drill.aftershock, drill.has_shaken_again(minute))
