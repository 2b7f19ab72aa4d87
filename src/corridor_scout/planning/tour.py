"""Orders places into a short tour, by the length of the real paths between them."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ..geometry import Array

_EXACT_PLACES = 20


def path_lengths(graph: csr_matrix, nodes: Array) -> Array:
    """Between all of `nodes`, which must be distinct, in a time that grows only as the graph does.

    They are exact among the _EXACT_PLACES nodes nearest to the first. Further out they may be too long, which does
    little harm to a tour that is planned again before it gets there.
    """
    lengths = _between_neighbours(graph, nodes)
    from_first = dijkstra(csr_matrix(lengths), indices=0)
    near = np.argsort(from_first)[:_EXACT_PLACES]
    exact = dijkstra(graph, indices=nodes[near], limit=2 * from_first[near].max())[:, nodes]
    lengths[near] = np.where(np.isfinite(exact), exact, lengths[near])
    return dijkstra(csr_matrix(lengths), directed=False)


def _between_neighbours(graph: csr_matrix, nodes: Array) -> Array:
    """One search shares the graph out among `nodes`. Those whose shares touch are neighbours; the others get 0."""
    distance, _, owner = dijkstra(graph, indices=nodes, min_only=True, return_predecessors=True)
    rank = np.zeros(graph.shape[0], int)
    rank[nodes] = np.arange(len(nodes))
    edges = graph.tocoo()
    border = (owner[edges.row] != owner[edges.col]) & np.isfinite(distance[edges.row])
    tails, heads = edges.row[border], edges.col[border]
    between = np.full((len(nodes),) * 2, np.inf)
    np.minimum.at(
        between, (rank[owner[tails]], rank[owner[heads]]), distance[tails] + edges.data[border] + distance[heads]
    )
    return np.where(np.isfinite(between), between, 0.0)


def short_tour(lengths: Array) -> Array:
    """An order that starts at place 0 and ends anywhere: nearest neighbour first, then 2-opt and single moves."""
    count = len(lengths)
    order, left = [0], np.arange(1, count)
    while len(left):
        order.append(left[np.argmin(lengths[order[-1], left])])
        left = left[left != order[-1]]
    # A last place at no distance from any other leaves the end free.
    lengths, tour = np.pad(lengths, (0, 1)), np.array([*order, count])
    improved = True
    while improved:
        improved = False
        for i in range(1, count):
            before, here, after, starts, ends = tour[i - 1], tour[i], tour[i + 1], tour[:-1], tour[1:]
            legs = lengths[starts, ends]
            reversing = legs[i - 1] + legs[i:] - lengths[before, starts[i:]] - lengths[here, ends[i:]]
            moving = legs[i - 1] + legs[i] - lengths[before, after] + legs - lengths[starts, here] - lengths[here, ends]
            moving[i - 1 : i + 1] = 0.0
            if reversing.max() > 1e-6:
                last = i + reversing.argmax()
                tour[i : last + 1] = tour[i : last + 1][::-1].copy()
            elif moving.max() > 1e-6:
                gap = moving.argmax() + 1
                tour = np.insert(np.delete(tour, i), gap - (gap > i), here)
            else:
                continue
            improved = True
    return tour[:-1]
