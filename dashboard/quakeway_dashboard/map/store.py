"""What browsers fetch for a map, each under an address that changes when its contents do."""

import hashlib
import json
import threading
from functools import cached_property

from cachetools import LRUCache, cached

from quakeway.finding.finder import Finder
from quakeway.reporting.basemap import Basemap
from quakeway.reporting.marks import fixed_names, quiet_dots
from quakeway.scenario.region import Scenario
from quakeway.service import Cache

_TILE_BYTES, _PICTURE_BYTES = 50_000_000, 100_000_000


def json_bytes(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


class Atlas:
    """A region's basemap and its index of names. One serves every browser."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.basemap = scenario, Basemap(scenario)
        self._tiles = Cache(_TILE_BYTES, size_of=len)

    @cached_property
    def finder(self) -> Finder:
        return Finder(self.scenario)

    @cached_property
    def names(self) -> bytes:
        given = self.scenario, self.basemap
        return json_bytes({"names": fixed_names(*given), "dots": quiet_dots(*given)})

    def tile(self, zoom: int, x: int, y: int) -> bytes:
        return self._tiles.get((zoom, x, y), lambda: json_bytes(self.basemap.tile(zoom, x, y)))


_lock = threading.Condition()
_atlases: LRUCache[int, Atlas] = LRUCache(6)
_pictures: LRUCache[str, bytes] = LRUCache(_PICTURE_BYTES, getsizeof=len)


@cached(_atlases, key=id, condition=_lock)  # an atlas holds its scenario, so no id is reused
def atlas_of(scenario: Scenario) -> Atlas:
    return Atlas(scenario)


def atlas_under(key: str) -> Atlas | None:
    with _lock:
        atlases = list(_atlases.values())
    return next((each for each in atlases if each.basemap.key == key), None)


def publish(picture: bytes) -> str:
    """Keep a picture for browsers to fetch, and return its key."""
    key = hashlib.sha256(picture).hexdigest()[:20]
    with _lock:
        _pictures[key] = picture
    return key


def picture_under(key: str) -> bytes | None:
    with _lock:
        return _pictures.get(key)
