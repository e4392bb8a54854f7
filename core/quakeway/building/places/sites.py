"""Which places and hospitals count, and how many people each has."""

from collections.abc import Sequence
from dataclasses import replace

from quakeway.building.naming import Namer
from quakeway.formats.regions.place_files import USUAL_PEOPLE, Site
from quakeway.formats.text.notes import Note
from quakeway.scenario.geography import distances_km

_SAME_HOSPITAL_KM = 0.2
_TOWNS = (
    "Each town on the map is one point with all its people, so this is only a first look at who "
    "is cut off."
)


def _vetted(hospitals: Sequence[Site]) -> list[Site]:
    """Mark a map's doubtful hospitals as unfit, and drop those that are mapped twice.

    Much that a map tags as a hospital is a clinic or a slip, so the best attested are taken.
    """
    fit = [site for site in hospitals if not site.unfit]
    named = [site for site in fit if site.node.name]
    sure = [site for site in fit if not site.doubt]
    drawn = [site for site in fit if not site.where.startswith("node")]
    if sure and 2 * len(sure) >= len(named):
        taken, reason = sure, "is not tagged as having emergency care, as the others are"
    else:
        taken, reason = named + sure or drawn or fit, "has no name, and may be a slip in the map"
    found: list[Site] = []
    for site in hospitals:
        others = [each.node.point for each in found if not each.unfit]
        if site not in taken:
            found.append(replace(site, unfit=site.unfit or reason))
        elif not others or distances_km(site.node.point, others).min() > _SAME_HOSPITAL_KM:
            found.append(site)  # or else it is one hospital, mapped as a point and as an outline
    return found


def with_the_map(
    given: Sequence[Site], mapped: Sequence[Site], namer: Namer, notes: list[Note]
) -> tuple[list[Site], list[str]]:
    """Fill out the given sites from the map, and return them with warnings.

    The map's towns are added if no place is given, and its hospitals if no hub is.
    """
    roles = {site.node.role for site in given}
    sites = [*given, *(site for site in mapped if site.node.role not in roles)]
    on_map = [site for site in sites if site.source == "map"]
    found = [site for site in sites if site.source != "map"]
    for site in _vetted([site for site in on_map if site.node.role == "hub"]):
        name = site.node.name or ", ".join(filter(None, ["Hospital", namer.town(site.node.point)]))
        found.append(replace(site, node=replace(site.node, name=name)))
    towns, guessed = [site for site in on_map if site.node.role == "place"], 0
    for site in towns:
        people = site.node.population or namer.people_of(site.node)
        if not people:
            people, guessed = USUAL_PEOPLE[site.doubt], guessed + 1
            text = f"has no known population, so a {site.doubt}'s usual {people:,} was assumed"
            notes.append(Note("place", text, site.node.id, site.node.name))
        found.append(replace(site, node=replace(site.node, population=people)))
    warnings = [_TOWNS] if towns else []
    if guessed:
        warnings.append(f"The populations of {guessed:,} of the {len(towns):,} are guesses.")
    places = [site.node for site in found if site.node.role == "place"]
    if places and not any(place.population for place in places):
        warnings.append("The table of places gives no population, so no people are counted.")
    return found, warnings
