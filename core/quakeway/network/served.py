"""Which places have a road to a hub while nothing is closed."""

from collections.abc import Sequence

import networkx as nx

from quakeway.scenario.region import Link, Node


def places_with_no_road(nodes: Sequence[Node], links: Sequence[Link]) -> list[str]:
    """The ids of the places from which no route leads to any hub, even before an earthquake."""
    hubs = [node.id for node in nodes if node.role == "hub"]
    backwards = nx.DiGraph([(link.end, link.start) for link in links])
    backwards.add_edges_from((link.start, link.end) for link in links if link.two_way)
    backwards.add_nodes_from(hubs)
    served = {node for layer in nx.bfs_layers(backwards, hubs) for node in layer}
    return [node.id for node in nodes if node.role == "place" and node.id not in served]
