"""Which roads each bridge's failure closes: those that it carries, and those that pass beneath."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from quakeway.building.roads.junctions import Parting
from quakeway.building.roads.network import Network, Section
from quakeway.building.roads.road_names import words_of
from quakeway.building.structures.crossings import beneath, beside, share_out
from quakeway.building.structures.inventory import Structure, are_twins
from quakeway.building.structures.spans import LONG_M, Span, overlap_m, spans_near
from quakeway.scenario.geography import LonLat

_FARTHEST_NAMED_M = 2000.0
_TAKEN = 2.0
"""The cost of a span that is plainly another bridge's."""
_NARROWEST_M, _USUAL_WIDTH_M, _TO_A_TWIN_M, _WIDEST_M = 12.0, 25.0, 45.0, 70.0


@dataclass
class Attachment:
    structure: Structure
    span: Span | None = None
    carried: list[Section] = field(default_factory=list)
    under: list[Section] = field(default_factory=list)
    rivals: list[Span] = field(default_factory=list)
    """Where else it might be, the likeliest first."""
    twin: "Attachment | None" = None
    is_told_from_twin: bool = False
    is_given: bool = False
    """Whether a file or a person named its road."""
    is_calibrated: bool = False
    is_tagged: bool = False
    """Whether the map marks its road as a bridge."""


class Attacher:
    def __init__(self, network: Network, within_m: float) -> None:
        self._network, self._within_m = network, within_m
        self.overpasses: list[Parting] = []
        self._by_id = defaultdict(list)
        for index, road in enumerate(network.roads):
            for name in road.id.split("|"):
                self._by_id[name].append(index)

    def attach(
        self, structures: Sequence[Structure], pins: Mapping[str, LonLat | None]
    ) -> list[Attachment]:
        """Find the roads that each structure carries, and those that pass beneath it.

        `pins` gives a point on the road that a bridge carries, or None if it carries none.
        """
        found = [self._candidates(structure, pins) for structure in structures]
        taken: dict[int, list[Attachment]] = defaultdict(list)
        # The longest choose first, then the surest.
        for each in sorted(
            (each for each in found if each.rivals),
            key=lambda a: (-max(a.structure.facts.get("length", 0), LONG_M), a.rivals[0].cost),
        ):
            each.rivals = sorted(
                (
                    replace(s, cost=s.cost + _TAKEN) if _is_taken(each, s, taken) else s
                    for s in each.rivals
                ),
                key=lambda span: span.cost,
            )
            each.span = each.rivals.pop(0)
            each.carried = beside(self._network, each.span.sections, _width_m(each))
            for road in {section.road for section in each.carried}:
                taken[road].append(each)
        for each in found:
            sharing = (other for section in each.carried for other in taken[section.road])
            for other in list(sharing):
                is_free = other is not each and not (each.twin or other.twin)
                if is_free and are_twins(each.structure, other.structure):
                    self._share(each, other)
        for each in found:
            self._look_beneath(each)
        return found

    def _candidates(self, structure: Structure, pins: Mapping[str, LonLat | None]) -> Attachment:
        network, facts = self._network, structure.facts
        if structure.id in pins:
            pin = pins[structure.id]
            near = network.near(network.spot(pin), self._within_m) if pin else []
            moved = replace(structure, point=pin or structure.point)
            spans = spans_near(network, moved, self._within_m, near[0][1]) if near else []
            return Attachment(moved, rivals=spans[:1], is_given=bool(near or not pin))
        if "links" in facts:
            return Attachment(structure, is_given=True)
        spot, half_m = network.spot(structure.point), facts.get("length", 20) / 2
        named = [
            network.around(road, network.lines[road].project(spot), half_m)
            for name in re.split(r"[,|;\s]+", facts.get("road_ids", ""))
            for road in self._by_id.get(name, [])
            if network.lines[road].distance(spot) < _FARTHEST_NAMED_M
        ]
        if named:
            return Attachment(structure, carried=named, is_given=True)
        if not structure.carries_a_road:
            return Attachment(structure)
        return Attachment(structure, rivals=spans_near(network, structure, self._within_m))

    def _share(self, first: Attachment, second: Attachment) -> None:
        """Give each of two twin bridges its own carriageway.

        Twins that cannot be told apart each close both carriageways.
        """
        first.twin, second.twin = second, first
        if first.span is None or second.span is None:
            return
        lines = list(dict.fromkeys(first.carried + second.carried))
        points = [self._network.spot(each.structure.point) for each in (first, second)]
        sides = share_out(self._network, first.span.sections, lines, points)
        first.carried, second.carried = sides or (lines, lines)
        first.is_told_from_twin = second.is_told_from_twin = bool(sides)

    def _look_beneath(self, each: Attachment) -> None:
        network, structure = self._network, each.structure
        if each.is_given and each.span is None:
            return
        each.is_tagged = is_tagged = any(network.roads[s.road].way.is_bridge for s in each.carried)
        if each.carried and (is_tagged or structure.crosses_a_road is not False):
            finds = structure.may_cross_a_road and not is_tagged
            each.under, partings = beneath(network, each.carried, finds)
            self.overpasses += partings
        if structure.crosses_a_road is False or (each.under and is_tagged):
            return
        # The point may be off, or the map may not show the crossing.
        spot, known = network.spot(structure.point), {s.road for s in each.carried + each.under}
        near = [road for _, road in network.near(spot, self._within_m)]
        named = [r for r in near if words_of(network.roads[r].way) & structure.crossed_words]
        named = [r for r in named if not words_of(network.roads[r].way) & structure.carried_words]
        roads = named or (near if not structure.carries_a_road else [])
        if roads and known.isdisjoint(roads):
            along = network.lines[roads[0]].project(spot)
            each.under += beside(network, [network.around(roads[0], along, 10)], _USUAL_WIDTH_M)


def _is_taken(each: Attachment, span: Span, taken: Mapping[int, list[Attachment]]) -> bool:
    return span.is_distinct and any(
        overlap_m(span.sections, other.carried) > 0.6 * span.length_m
        and not are_twins(each.structure, other.structure)
        for section in span.sections
        for other in taken.get(section.road, ())
    )


def _width_m(each: Attachment) -> float:
    """Return how far to either side of its span a bridge may carry other lines.

    The line that was matched may be at one edge of the deck. A twin's lies beyond the deck.
    """
    assert each.span is not None
    if each.structure.is_twin or (each.span.is_distinct and each.span.length_m > LONG_M):
        return _TO_A_TWIN_M
    width_m = each.structure.facts.get("width", _USUAL_WIDTH_M)
    return float(min(max(width_m, _NARROWEST_M), _WIDEST_M))
