"""Rivals for a team: Quakeway playing an exercise itself, from the reports alone."""

import math
from collections.abc import Callable

import numpy as np

from quakeway.compute import random_stream
from quakeway.decisions.inspection import best_inspections
from quakeway.decisions.repairs import repair_order
from quakeway.decisions.routes import safest_route
from quakeway.exercise.aftershock import model_at
from quakeway.exercise.drill import Drill, Order, Task
from quakeway.exercise.world import World
from quakeway.inference.posterior import Posterior
from quakeway.model.model import Model

ADVICE, LIKELIEST, RANDOM = "Quakeway's advice", "Likeliest failure first", "At random"
TURN_MINUTES = 15

_SAMPLES = 2000
_SHORTLIST = 2

_Choice = tuple[str, tuple[str, ...]]


def belief_at(model: Model, world: World, minute: int) -> Posterior:
    return model_at(model, world.drill, minute).assess(
        [due.report for due in world.feed(minute)], method="gibbs", samples=_SAMPLES
    )


def _waiting(world: World, minute: int) -> list[_Choice]:
    """Each place still to reach, with its quickest route that is not known to be closed."""
    done = {*world.reached(minute), *world.under_way("ambulance", minute)}
    routes = {
        p.id: world.quickest_links(p.id, minute) for p in world.scenario.places if p.id not in done
    }
    return [(place, links) for place, links in routes.items() if links is not None]


def _people_a_turn(world: World, choice: _Choice) -> float:
    place = world.scenario.places[world.scenario.place_index[choice[0]]]
    return max(place.population, 1) / math.ceil(2 * world.drive_minutes(choice[1]) / TURN_MINUTES)


def _advised(world: World, result: Posterior, task: Task, minute: int) -> list[_Choice]:
    if task == "crew":
        return [
            (pick.bridge, ()) for pick in best_inspections(result.failures, world.drill.teams[task])
        ]
    if task == "repair team":
        return [(name, ()) for step in repair_order(result) for name in step.bridges]
    draws = result.failures

    def worth(choice: _Choice) -> float:
        on_link, index = draws.evidence.roads.link_bridges, world.scenario.link_index
        is_open = ~draws.failed_of(
            [bridge for name in choice[1] for bridge in on_link[index[name]]]
        ).any(axis=0)
        return _people_a_turn(world, choice) * float(np.average(is_open, weights=draws.weight))

    quickest = sorted(_waiting(world, minute), key=lambda choice: -_people_a_turn(world, choice))
    safest = {
        place: safest_route(result, place)
        for place, _ in quickest[: world.free(task, minute) + _SHORTLIST]
    }
    return sorted(
        quickest + [(place, route.links) for place, route in safest.items() if route],
        key=worth,
        reverse=True,
    )


def _likeliest(world: World, result: Posterior, task: Task, minute: int) -> list[_Choice]:
    if task == "ambulance":
        return sorted(_waiting(world, minute), key=lambda choice: -_people_a_turn(world, choice))
    chance = result.down.value
    if task == "crew":
        chance = np.where(result.evidence.known, 0.0, chance)
    bridges = world.scenario.components
    return [
        (bridges[row].id, ()) for row in np.argsort(-chance) if bridges[row].links and chance[row]
    ]


def _random(world: World, task: Task, minute: int) -> list[_Choice]:
    choices = (
        _waiting(world, minute)
        if task == "ambulance"
        else [(bridge.id, ()) for bridge in world.scenario.components]
    )
    return [
        choices[n]
        for n in random_stream(world.drill.seed, f"{task} {minute}").permutation(len(choices))
    ]


def played(model: Model, drill: Drill, player: str) -> World:
    """The same earthquake, events and injects, with every free team given an order each turn."""
    world = World(model.scenario, drill.without_orders())
    rules: dict[str, Callable[[World, Posterior, Task, int], list[_Choice]]] = {
        ADVICE: _advised,
        LIKELIEST: _likeliest,
    }
    for minute in range(0, drill.minutes, TURN_MINUTES):
        result = belief_at(model, world, minute) if player in rules else None
        for task in (task for task in drill.teams if world.free(task, minute)):
            given_up = {
                t.order.target
                for t in world.trips
                if t.order.task == task == "crew" and not t.arrived and t.ends <= minute
            }
            taken = world.under_way(task, minute) | given_up
            for target, links in (
                rules[player](world, result, task, minute)
                if result
                else _random(world, task, minute)
            ):
                if target not in taken and world.free(task, minute):
                    world.apply(Order(minute=minute, task=task, target=target, links=links))
                    taken.add(target)
    return world
