"""Whether an inventory and a map mean the same road, though they spell it differently."""

import re
from functools import lru_cache

from quakeway.formats.regions.driving import Way

_FILLER = re.compile(
    "st|street|ave?|avenue|rd|road|blvd|boulevard|dr|drive|hwy|highway|fr?wy|freeway|way|ln|lane|"
    "route|rte|sr|state|interstate|i|us|ca|[nsew]b?|(north|south|east|west)(bound)?|the|of|and|old|"
    "ramp|on|off|brg|bridge|pkwy|parkway|expy|expressway|county|co|conn|connector|to|from|de|la|del"
)
_NOT_A_ROAD = re.compile(
    r"\b(creek|cr|crk|ck|river|riv|wash|channel|canal|slough|drain|bay|lake|stream|brook|gulch|"
    r"ditch|harbor|strait|[a-z]{0,4}rr|railroad|railway|bnsf|amtrak)\b"
)
_A_ROAD = re.compile(
    r"\b(st|street|ave?|avenue|rd|road|blvd|boulevard|dr|drive|hwy|highway|fr?wy|freeway|ln|lane|"
    r"route|rte|sr|interstate|i|us|pkwy|parkway|ramps?)\b"
)
_NO_TRAFFIC = re.compile(r"\b([a-z]{0,4}rr|railroad|railway|bnsf|pedestrian|ped|bike|footbridge)\b")


@lru_cache(maxsize=100_000)
def words(name: str) -> frozenset[str]:
    """Return the words of a name that tell one road from another.

    >>> sorted(words("SR 009 NB")), sorted(words("7TH ST & O'Neil Avenue"))
    (['9'], ['7th', 'oneil'])
    """
    found = re.findall(r"\d+(?:st|nd|rd|th)?|[^\W\d]+", re.sub("['\u2019]", "", name.lower()))
    return frozenset(word.lstrip("0") for word in found if not _FILLER.fullmatch(word)) - {""}


def words_of(way: Way) -> frozenset[str]:
    return words(way.name) | words(way.ref) | words(way.bridge_name)


def names_a_road(crossed: str) -> bool | None:
    """Whether what a bridge crosses is a road, or None if the words do not say.

    >>> names_a_road("MILL RIVER"), names_a_road("CREEK RD"), names_a_road("SEPULVEDA")
    (False, True, None)
    """
    if _A_ROAD.search(crossed.lower()):
        return True
    return False if _NOT_A_ROAD.search(crossed.lower()) else None


def names_no_traffic(carried: str) -> bool:
    return bool(_NO_TRAFFIC.search(carried.lower())) and not _A_ROAD.search(carried.lower())
