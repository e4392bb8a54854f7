"""Which ground-motion model suits an earthquake, from its depth, size, mechanism and place."""

from dataclasses import replace
from typing import NamedTuple

from quakeway.hazard.models import MODELS
from quakeway.hazard.models.base import Regime
from quakeway.hazard.tectonics import nearest_trench, stable_continent
from quakeway.scenario.earthquake import Earthquake, Shaking

_USUAL: dict[Regime, str] = {
    "crustal": "boore-2014",
    "interface": "abrahamson-2016-interface",
    "in-slab": "abrahamson-2016-in-slab",
}
_WORDS: dict[Regime, str] = {
    "crustal": "in the shallow crust",
    "interface": "on a subduction interface",
    "in-slab": "within a sinking slab",
}
_CRUST_KM, _INTERFACE_KM, _SLAB_ANYWHERE_KM = 35.0, (15.0, 55.0), 70.0
_OVER_THE_INTERFACE_KM, _OVER_A_GREAT_RUPTURE_KM, _OVER_THE_SLAB_KM = 170.0, 350.0, 600.0
_GREAT = 8.0


class Diagnosis(NamedTuple):
    """`doubt` is a warning, where no model of ours fits the earthquake."""

    regime: Regime
    reason: str
    doubt: str = ""


def diagnosis(earthquake: Earthquake) -> Diagnosis:
    """What kind of earthquake it is. Rescaling one in place leaves it of the same kind."""
    if earthquake.location == earthquake.as_observed.location:
        earthquake = earthquake.as_observed
    depth_km, size = earthquake.depth_km, earthquake.magnitude
    trench, km = nearest_trench(earthquake.centre)
    deep, near = (
        f"it is {depth_km:g} km deep",
        f"about {round(km, -1):.0f} km from the {trench} trench",
    )
    may_thrust = earthquake.mechanism in (None, "reverse") and depth_km <= _INTERFACE_KM[1]
    if may_thrust and size >= _GREAT and km <= _OVER_A_GREAT_RUPTURE_KM:
        return Diagnosis("interface", f"it is of magnitude {size:g} and {near}")
    if may_thrust and depth_km >= _INTERFACE_KM[0] and km <= _OVER_THE_INTERFACE_KM:
        return Diagnosis("interface", f"{deep} and {near}")
    if depth_km > _CRUST_KM and km <= _OVER_THE_SLAB_KM:
        return Diagnosis("in-slab", f"{deep} and {near}")
    if depth_km > _SLAB_ANYWHERE_KM:
        return Diagnosis("in-slab", deep)
    doubt = ""
    if continent := stable_continent(earthquake.centre):
        doubt = (
            f"No shaking model here fits this earthquake. It is in the stable interior of "
            f"{continent}, where shaking carries much farther, so distant damage is understated. "
            "A ShakeMap grid would mend that."
        )
    elif depth_km > _CRUST_KM:
        doubt = (
            f"No shaking model here fits this earthquake: {deep}, which is below the crust, but "
            "far from any subduction zone."
        )
    elif km <= _OVER_THE_INTERFACE_KM and may_thrust and size >= 7:
        doubt = (
            f"This earthquake is shallow, but {near}. If it is on the subduction interface, name "
            f"the model {_USUAL['interface']}."
        )
    return Diagnosis("crustal", deep, doubt)


def suited(shaking: Shaking, earthquake: Earthquake) -> Shaking:
    """With the model for this earthquake, unless the scenario names its own."""
    if shaking.is_model_named:
        return shaking
    return replace(shaking, model=_USUAL[diagnosis(earthquake).regime])


def why_this_model(shaking: Shaking, earthquake: Earthquake) -> str:
    if shaking.is_model_named:
        return "the scenario names it"
    regime, reason, _ = diagnosis(earthquake)
    return f"the earthquake was taken to be {_WORDS[regime]}, since {reason}"


def misfit_warnings(shaking: Shaking, earthquake: Earthquake) -> list[str]:
    (regime, reason, doubt), own = diagnosis(earthquake), MODELS[shaking.model].regime
    if own == regime:
        return [doubt] if doubt else []
    return [
        f"The shaking model {shaking.model} is for earthquakes {_WORDS[own]}, but this one seems "
        f"to be {_WORDS[regime]}: {reason}. With no model named, the scenario would use "
        f"{_USUAL[regime]}."
    ]
