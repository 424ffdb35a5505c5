"""George's nested dissection: an order of elimination that keeps a 3D mesh's factors sparse."""

import numpy as np

from greentoolbox.arrays import Array


def dissected(unknowns: Array, centres: Array) -> Array:
    """The unknowns in order, given each cell's (m, k), with −1 for none, and its centre (m, d).

    The cells are halved again and again. What two halves share comes after both of them.
    """
    placed = np.append(np.zeros(unknowns.max() + 1, bool), True)
    order, waiting = [], [np.arange(len(unknowns))]
    while waiting:
        cells = waiting.pop()
        shared = np.unique(unknowns[cells])
        if len(cells) > 1:
            cuts = [np.array_split(cells[np.argsort(x)], 2) for x in centres[cells].T]
            seams = [np.intersect1d(unknowns[first], unknowns[second]) for first, second in cuts]
            best = np.argmin([np.count_nonzero(~placed[seam]) for seam in seams])
            shared = seams[best]
            waiting += cuts[best]
        order.append(shared[~placed[shared]])
        placed[shared] = True
    return np.concatenate(order[::-1])
