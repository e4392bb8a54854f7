"""Places and hubs put on the network."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from quakeway.building.joining import Network
from quakeway.building.notes import Note
from quakeway.errors import InputError
from quakeway.formats.cells import Row
from quakeway.network.travel import USUAL_SPEED_KMH
from quakeway.scenario.geography import EARTH_RADIUS_KM, LonLat, unit_vectors
from quakeway.scenario.region import Link, Node

_FAR_KM, _TOO_FAR_KM = 2.0, 25.0
_STAND_INS = 16
_MADE_UP = (
    "The places and the hospital are made-up stand-ins of 1 person each, so who is cut off says "
    "nothing about real people."
)
_ZONES = (
    "The places are the network's own zones, and their people are not residents. From a trip "
    "table they are trips, and the busiest zone stands for the hospital; otherwise each has 1."
)


def snap_places(network: Network, places: Sequence[tuple[Row, Node]]) -> None:
    """Each keeps its own position, and gets a link with no bridge to the nearest junction."""
    tree = KDTree(unit_vectors([network.nodes[name].point for name in network.core]))

    def nearest(point: LonLat) -> tuple[float, str]:
        chord, index = tree.query(unit_vectors(point)[0])
        return chord * EARTH_RADIUS_KM, network.core[index]

    for row, place in places:
        km, junction = nearest(place.point)
        if km > _TOO_FAR_KM:
            if nearest(place.point[::-1])[0] < _TOO_FAR_KM:
                row.refuse(f"is {km:,.0f} km from the roads; are lon and lat swapped?")
            network.notes.append(
                Note(
                    "place",
                    "is too far from the roads, so it was left out",
                    place.id,
                    f"{km:,.0f} km",
                )
            )
            continue
        if km > _FAR_KM:
            network.notes.append(
                Note(
                    "place",
                    f"is over {_FAR_KM:g} km from the roads, and taken to reach them safely",
                    place.id,
                    f"{km:.1f} km",
                )
            )
        if place.role == "place" and not place.population:
            network.notes.append(
                Note(
                    "place", "has no population, so it adds no one to the people cut off", place.id
                )
            )
        name = next(
            n
            for count in range(1, len(places) + 3)
            if (n := place.id if count == 1 else f"{place.id} {count}") not in network.nodes
        )
        network.nodes[name] = replace(place, id=name)
        network.links.append(
            Link(f"l{len(network.links) + 1}", name, junction, minutes=60 * km / USUAL_SPEED_KMH)
        )
    if not any(node.role == "hub" for node in network.nodes.values()):
        places[0][0].refuse(
            "the table has no hub near the roads; give at least one hospital or depot the role hub"
        )


def adopt_places(network: Network, roles: Mapping[str, Node]) -> str:
    """Those that the road files name, as far as they have a route; or else stand-ins.

    Neither counts real people, so it returns a warning for every answer.
    """
    warning = _ZONES
    if not any(node.role == "hub" for node in roles.values()):
        roles, warning = _stand_ins(network), _MADE_UP
    warning += " Build the region again with a table of places."
    network.notes.append(Note("places", warning))
    backwards = nx.DiGraph([(link.end, link.start) for link in network.links])
    backwards.add_edges_from((link.start, link.end) for link in network.links if link.two_way)
    hubs = [name for name, node in roles.items() if node.role == "hub" and name in backwards]
    if not hubs:
        raise InputError("no hub is on the roads; give a table of places")
    served = {name for layer in nx.bfs_layers(backwards, hubs) for name in layer}
    for name, node in roles.items():
        if name in served:
            network.nodes[name] = node
        else:
            network.notes.append(Note("place", "has no route to a hub, so it was left out", name))
    return warning


def _stand_ins(network: Network) -> dict[str, Node]:
    vectors = unit_vectors([network.nodes[name].point for name in network.core])
    centres, _ = kmeans2(
        vectors, min(_STAND_INS, len(np.unique(vectors, axis=0))), minit="++", rng=0
    )
    hub, *places = (
        network.core[i] for i in KDTree(vectors).query([vectors.mean(axis=0), *centres])[1]
    )
    roles = {
        name: replace(network.nodes[name], name=f"Area {n}", role="place", population=1)
        for n, name in enumerate(places, 1)
    }
    return roles | {hub: replace(network.nodes[hub], name="Stand-in hub", role="hub")}
