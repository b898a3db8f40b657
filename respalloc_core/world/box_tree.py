"""A tree of bounding boxes, in which a kernel finds the few boxes near a place.

It is a heap: node 1 is the root, node k has the children 2k and 2k + 1, and the second half of the
nodes are leaves with one box each. Unlike a grid, it does not mind boxes of very different sizes.
"""

from __future__ import annotations

import numpy as np

from respalloc_core.arrays import Floats, Ints
from respalloc_core.kernels.jit import inline
from respalloc_core.kernels.vectors import Vec


def plant_tree(low: Floats, high: Floats) -> tuple[Floats, Ints]:
    """For (N, 3) corners: each node's low and high corner in one row, and each leaf's box."""
    depth = max(len(low) - 1, 0).bit_length()
    leaves = 2**depth
    center, order = np.full((3, leaves), np.nan), np.arange(leaves)
    center[:, : len(low)] = (low + high).T
    for level in range(depth):  # Halve each node along its longest side. Spare leaves sort last.
        groups = order.reshape(2**level, -1)
        places = center[:, groups]
        sides = np.fmax.reduce(places, axis=2) - np.fmin.reduce(places, axis=2)
        along = places[sides.argmax(axis=0), np.arange(len(groups))]
        order = np.take_along_axis(groups, along.argsort(axis=1, kind="stable"), axis=1).ravel()
    nodes = np.tile(np.repeat([np.inf, -np.inf], 3), (2 * leaves, 1))
    used = np.flatnonzero(order < len(low))
    nodes[leaves + used] = np.hstack([low, high])[order[used]]
    for level in reversed(range(depth)):
        left, right = (nodes[2 ** (level + 1) + side : 2 ** (level + 2) : 2] for side in (0, 1))
        nodes[2**level : 2 ** (level + 1), :3] = np.minimum(left[:, :3], right[:, :3])
        nodes[2**level : 2 ** (level + 1), 3:] = np.maximum(left[:, 3:], right[:, 3:])
    return nodes, order


@inline
def boxes_round(nodes: Floats, boxes: Ints, a: Vec, b: Vec, within: float, found: Ints) -> int:
    """Write the boxes that meet the grown bounding box of [a, b] to `found`. Returns how many."""
    node, count = 1, 0
    while node:
        meets = nodes[node, 0] <= nodes[node, 3]
        for axis in range(3):
            meets &= nodes[node, axis] <= max(a[axis], b[axis]) + within
            meets &= nodes[node, 3 + axis] >= min(a[axis], b[axis]) - within
        if meets and node < len(boxes):
            node *= 2
            continue
        if meets:
            found[count] = boxes[node - len(boxes)]
            count += 1
        while node & 1:
            node >>= 1
        node += node > 0
    return count
