"""Finding a file's physical groups on the mesh that was made from it."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from greentoolbox.arrays import Array, extent
from greentoolbox.formats.gmsh_groups import Groups

_SAME = 1e-8  # of the mesh's size: more than a file's node moves when it is merged with another


def named_facets(nodes: Array, boundary: Array, points: Array, groups: Groups) -> dict[str, Array]:
    """The facets of `boundary` that lie within an element of each group.

    `nodes` (n, d) are the mesh's, and `points` (m, 3) the file's, by which the groups count.
    """
    if not groups:
        return {}
    dimension = nodes.shape[1]

    def incidence(rows: Array) -> sparse.csr_array:
        """The last column takes the file's nodes that the mesh does not have."""
        entries = np.ones(rows.size), (np.indices(rows.shape)[0].ravel(), rows.ravel())
        return sparse.csr_array(entries, shape=(len(rows), len(nodes) + 1))

    # The mesh has dropped the coordinates that are constant. The others reach all its nodes.
    tree, reach = KDTree(nodes), _SAME * extent(nodes)
    choices = (np.nan_to_num(points[:, kept]) for kept in combinations(range(3), dimension))
    matches = (tree.query(choice, distance_upper_bound=reach)[1] for choice in choices)
    numbers, named = max(matches, key=lambda match: len(np.unique(match))), {}
    for name, blocks in groups.items():
        elements = sparse.vstack([incidence(numbers[block]) for block in blocks])
        shared = (incidence(boundary) @ elements.T).max(axis=1).toarray().ravel()
        if (within := shared >= dimension).any():
            named[name] = boundary[within]
    return named
