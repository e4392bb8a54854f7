"""A person's corrections, applied to what the files say."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from quakeway.building.structures.inventory import Structure
from quakeway.formats.native.corrections import Correction
from quakeway.formats.regions.place_files import Site
from quakeway.formats.text.notes import Note
from quakeway.scenario.geography import LonLat


class Corrector:
    """Applies a person's corrections. Where two disagree, the later one wins."""

    def __init__(self, corrections: Sequence[Correction]) -> None:
        self._all = corrections
        self._by_item: dict[tuple[str, str], list[Correction]] = {}
        for each in corrections:
            self._by_item.setdefault((each.kind, each.id), []).append(each)

    @property
    def settled(self) -> set[tuple[str, str]]:
        """Return the kinds and ids of what needs no more review."""
        return {(each.kind, each.id) for each in self._all if each.action != "name"}

    def _last(self, kind: str, name: str, *actions: str) -> Correction | None:
        own = self._by_item.get((kind, name), [])
        return next((each for each in reversed(own) if each.action in actions), None)

    def pins(self, *kinds: str) -> dict[str, LonLat | None]:
        """Return a point on each thing's road, or None for a bridge that closes no road."""
        return {
            each.id: each.point
            for each in self._all
            if each.kind in kinds and each.action in ("carries", "no-road", "join")
        }

    def edges(self) -> list[Correction]:
        return list({each.point: each for each in self._all if each.kind == "road"}.values())

    def omits(self, kind: str, name: str) -> bool:
        last = self._last(kind, name, "omit", "confirm")
        return bool(last and last.action == "omit")

    def structure(self, structure: Structure) -> Structure:
        facts = dict(structure.facts)
        if last := self._last("bridge", structure.id, "open", "closed"):
            facts["is_closed"] = last.action == "closed"
        if last := self._last("bridge", structure.id, "class"):
            facts["hazus_class"] = int(last.value[3:])
        if last := self._last("bridge", structure.id, "name"):
            facts["name"] = last.value
        return replace(structure, facts=facts)

    def name(self, kind: str, name: str) -> str:
        return last.value if (last := self._last(kind, name, "name")) else ""

    def sites(self, sites: Iterable[Site]) -> list[Site]:
        return [
            replace(site, unfit="") if self._last("hub", site.node.id, "confirm") else site
            for site in sites
            if not self.omits(site.node.role, site.node.id)
        ]

    def unused(self, known: Collection[tuple[str, str]]) -> list[Note]:
        text = "names something that is not in the files, so it was not used"
        return [
            Note("correction", text, name, kind)
            for kind, name in self._by_item
            if kind != "road" and (kind, name) not in known
        ]
