"""What is doubtful in a newly built region, ranked by the people that it could affect."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quakeway.building.places.connectors import FAR_M, Joined
from quakeway.building.review.people_affected import lone_cuts, people_by_link
from quakeway.building.roads.links import Links, road_name
from quakeway.building.roads.ways_out import SAME_ROAD_M, Exit
from quakeway.building.structures.closures import Attachment
from quakeway.building.structures.spans import Span, overlap_m
from quakeway.formats.native.corrections import Correction, Doubt
from quakeway.formats.regions.place_files import Site
from quakeway.scenario.components import Bridge
from quakeway.scenario.geography import distances_km
from quakeway.scenario.region import Scenario
from quakeway.scenario.wording import label

SHOWN = 20

_DETOUR = 0.01
"""What a person who would only have to go round counts for, beside one who would be cut off."""
_LONG_M, _OFF_THE_ROAD_M, _CLOSE_CALL = 500.0, 30.0, 1.0
_HOSPITAL_KM = 3.0


class Review(NamedTuple):
    doubts: list[Doubt]
    hemmed_in: list[str]
    """The places that one crossing could cut off, but for a road that leaves the data."""


def _rivals(each: Attachment) -> list[Span]:
    closed = each.carried + each.under
    return [span for span in each.rivals if overlap_m(span.sections, closed) < 0.3 * span.length_m][
        :2
    ]


def _about_bridge(each: Attachment, bridge: Bridge, is_schematic: bool) -> list[str]:
    span, facts, rivals = each.span, each.structure.facts, _rivals(each)
    if each.is_given:
        return []
    if facts.get("is_closed"):
        return ["The inventory lists it as closed, so no route crosses it."]
    if not each.structure.is_listed:
        return ["The map tags it, but no inventory lists it, so its strength is a guess."]
    if span is None:
        return [] if bridge.links else ["No road was found for it, so it closes none."]
    checks = {
        f"It is {facts.get('length', 0):,.0f} m long, and no road is marked as this bridge, so "
        "its span was inferred.": facts.get("length", 0) > _LONG_M and not each.is_tagged,
        f"Its point is {span.distance_m:,.0f} m from the road that it was put on.": (
            span.distance_m > _OFF_THE_ROAD_M and not is_schematic
        ),
        "Another road fits it almost as well.": rivals and rivals[0].cost < span.cost + _CLOSE_CALL,
        "It may be on the other side of a junction.": span.is_by_a_junction,
        "It could not be told from its twin, so either closes both ways.": (
            each.twin and not each.is_told_from_twin
        ),
    }
    return [text for text, is_so in checks.items() if is_so]


def _bridge_choices(links: Links, each: Attachment) -> Iterator[tuple[str, Correction]]:
    network, name = links.network, each.structure.id
    yield "It is right", Correction("bridge", name, "confirm")
    if each.structure.facts.get("is_closed"):
        yield "It is open", Correction("bridge", name, "open")
    for letter, span in zip("AB", _rivals(each), strict=False):
        road, start, end = max(span.sections, key=lambda section: section.end - section.start)
        point = network.to_degrees(network.lines[road].interpolate((start + end) / 2))
        called = f" ({text})" if (text := road_name(network.roads[road].way)) else ""
        yield f"It carries road {letter}{called}", Correction("bridge", name, "carries", point)
    if each.carried or each.under:
        yield "It closes no road", Correction("bridge", name, "no-road")


def _site_doubts(
    scenario: Scenario, joined: Sequence[Joined], unfit: Sequence[Site]
) -> Iterator[Doubt]:
    """Yield the doubts about hospitals and places, each weighed by the people that it affects.

    A hospital matters to the people for whom it is much nearer than any other.
    """
    points = np.array([place.point for place in scenario.places]).reshape(-1, 2)
    people = np.array([place.population for place in scenario.places])
    to_hubs = distances_km(points, [hub.point for hub in scenario.hubs])
    for site, is_counted in [
        *((j.site, True) for j in joined if j.entrance),
        *((s, False) for s in unfit),
    ]:
        node = site.node
        if node.role != "hub" or not (site.doubt or site.unfit) or "closed" in site.unfit:
            continue
        own = distances_km(points, node.point)[:, 0]
        others = to_hubs[:, [hub.id != node.id for hub in scenario.hubs]].min(
            axis=1, initial=np.inf
        )
        served = _DETOUR * people[own + _HOSPITAL_KM < others].sum()
        text = (
            f"It {site.doubt}, and was taken to have emergency care."
            if is_counted
            else f"It {site.unfit}, so it was not counted."
        )
        choices = [
            ("It has emergency care", Correction("hub", node.id, "confirm")),
            ("It has none", Correction("hub", node.id, "omit")),
        ]
        yield Doubt("hub", node.id, node.name, node.point, served, text, choices)
    for each in joined:
        node, entrance = each.site.node, each.entrance
        if entrance is None:
            text, share = "It is too far from any street, so it was left out.", 1.0
        elif each.stranded_on:
            text, share = "No road leads from it to a hub, so it always counts as cut off.", 1.0
        elif entrance.crosses_water:
            text, share = "It was joined to a street across water.", 1.0
        elif entrance.distance_m > FAR_M:
            text, share = f"It is {entrance.distance_m / 1000:.1f} km from the roads.", _DETOUR
        else:
            continue
        choices = [("It is right", Correction(node.role, node.id, "confirm"))]
        if entrance:
            choices.append(("Leave it out", Correction(node.role, node.id, "omit")))
        yield Doubt(
            node.role, node.id, node.name, node.point, share * node.population, text, choices
        )


def review(
    scenario: Scenario,
    links: Links,
    attachments: Sequence[Attachment],
    joined: Sequence[Joined],
    unfit: Sequence[Site],
    exits: Sequence[Exit],
    settled: Collection[tuple[str, str]],
    is_schematic: bool,
) -> Review:
    """List what is doubtful in a region, ranked by the people that it could affect.

    `attachments` are those of the scenario's bridges. `settled` holds kinds and ids.
    """
    bridges, places = scenario.bridges, scenario.places
    own = [
        bridge.links + (links.ids(each.twin.carried) if each.twin else ())
        for bridge, each in zip(bridges, attachments, strict=True)
    ]
    possible = [
        (*ids, *(name for span in _rivals(each) for name in links.ids(span.sections)))
        for ids, each in zip(own, attachments, strict=True)
    ]
    exits = [each for each in exits if each.node in scenario.node_index]
    cut = lone_cuts(scenario, own + possible, [n.id for n in places] + [e.node for e in exits])
    people, flows = np.array([place.population for place in places]), people_by_link(scenario)
    lost = np.maximum(*np.split(people @ cut[: len(places)], 2))
    points = np.array([place.point for place in places]).reshape(-1, 2)

    doubts = list(_site_doubts(scenario, joined, unfit))
    for row, (bridge, each) in enumerate(zip(bridges, attachments, strict=True)):
        if texts := _about_bridge(each, bridge, is_schematic):
            facts = each.structure.facts
            nearby = people[distances_km(bridge.point, points)[0] < facts.get("length", 0) / 1000]
            routed = flows[[scenario.link_index[name] for name in possible[row]]].max(initial=0)
            # A long bridge's detour is long too.
            share = min(_DETOUR * max(facts.get("length", 0) / _LONG_M, 1), 1)
            stake = lost[row] + share * max(routed, facts.get("traffic", 0), _DETOUR * nearby.sum())
            choices = list(_bridge_choices(links, each))
            doubts.append(
                Doubt(
                    "bridge",
                    bridge.id,
                    label(bridge),
                    bridge.point,
                    stake,
                    " ".join(texts),
                    choices,
                )
            )

    hemmed = np.zeros(len(places), dtype=bool)
    listed: list[Exit] = []
    for row, way in enumerate(exits, start=len(places)):
        together = cut[: len(places), : len(bridges)][:, cut[row, : len(bridges)]]
        is_behind = np.asarray(together.any(axis=1))
        stranded = [each.site.node for each in joined if way.node in each.stranded_on]
        behind = [place for place, is_so in zip(places, is_behind, strict=True) if is_so] + stranded
        hemmed |= is_behind
        is_known = (
            listed and distances_km(way.point, [e.point for e in listed]).min() < SAME_ROAD_M / 1000
        )
        if behind and not is_known:
            listed.append(way)
            largest = max(behind, key=lambda place: place.population)
            who = label(largest)
            if len(behind) > 1:
                who += f" and {len(behind) - 1} more"
            text = (
                "It seems to go on beyond the data, and would be the only other way out for "
                f"{who}. It is not counted."
            )
            choices = [
                ("It is a way out", Correction("road", "", "way-out", way.point)),
                ("It is not", Correction("road", "", "dead-end", way.point)),
            ]
            name = f"{way.road or 'A road'} at the edge of the data"
            stake = sum(place.population for place in behind)
            doubts.append(Doubt("road", way.node, name, way.point, stake, text, choices))
    doubts = [doubt for doubt in doubts if (doubt.kind, doubt.id) not in settled]
    doubts.sort(key=lambda doubt: -doubt.people)
    return Review(doubts, [places[row].id for row in np.flatnonzero(hemmed)])
