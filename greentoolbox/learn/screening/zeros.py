"""A zero that drifts, so that each pair has its own offset.

The part of the offsets that happens to follow the forcing looks like a part of G that is constant
in x. Only a wall that holds the response tells the two apart, so it is read there if it can be.
"""

from typing import NamedTuple

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.learn.ridge import Ridge
from greentoolbox.learn.robust import HARMLESS, median, rms, sizes

_FEWEST = 10  # pairs, with which what the forcing explains can be told from what it does not
_DOMINANT = 3.0  # times any other pattern that the forcing leaves unexplained
_AGREE = 0.3  # of their spread: points of a wall this close move together
_UNEXPLAINED = 0.8  # of a held wall's readings, at least; regression finds the rest by chance
_REMAINING = 0.5  # of the drift, at most, is left once a held wall's readings are taken away
_WITNESSES, _WITNESS_SHARE = 8, 0.2  # of the walls' points, whose agreement is then no accident
_SIGMAS = 3.0  # standard errors within which a held wall's mean is taken to be zero


class Zeros(NamedTuple):
    offsets: Array
    anchored: bool
    """Whether they were read at a wall."""


def drifting_zeros(f: Array, u: Array, explained: Array, walls: Array | None) -> Zeros | None:
    """The offsets in u (N, n), if it has any. `f` is blurred, and `walls` is u on the boundary."""
    if len(u) < _FEWEST:
        return None
    least, u = HARMLESS * sizes(u).min(), u - u.mean(axis=0)
    left = u - (explained - explained.mean(axis=0))
    level = left.mean(axis=1, keepdims=True)
    common, rest = Ridge(f, level), Ridge(f, left - level).missed
    unexplained = rms(common.missed)
    # The pairs' levels must be much harder to predict than any other pattern, in size and in share.
    largest_other = np.linalg.norm(rest, 2) / np.sqrt(rest.size)
    other_share = rms(rest) / rms(u - u.mean(axis=1, keepdims=True))
    drifts = (
        unexplained > max(_DOMINANT * largest_other, least)
        and unexplained / rms(u.mean(axis=1)) > _DOMINANT * other_share
    )
    unanchored = Zeros((level - common(f))[:, 0], False) if drifts else None
    if walls is None:
        return unanchored

    # A held wall reads the offsets alone, and is made of the points that move with the quietest.
    means, walls = walls.mean(axis=0), walls - walls.mean(axis=0)
    quietest = walls[:, [rms(walls, 0).argmin()]]
    apart = rms(walls - quietest, 0)
    held = apart <= _AGREE * rms(quietest)
    read = walls[:, held].mean(axis=1, keepdims=True)
    if not (rms(read) > least and rms(Ridge(f, read).missed) > _UNEXPLAINED * rms(read)):
        return unanchored
    confirmed = drifts and rms(Ridge(f, level - read).missed) < _REMAINING * unexplained
    many = held.sum() >= max(_WITNESSES, _WITNESS_SHARE * len(held))
    if not (confirmed or (many and median(apart[held]) < _AGREE * rms(u - read))):
        return unanchored
    # The offsets' mean is no part of u_hom, but only a wall near zero shows it.
    zero = held & (abs(means) < _SIGMAS * rms(read) / np.sqrt(len(u)))
    return Zeros(read[:, 0] + (means[zero].mean() if zero.any() else 0), True)


def mean_zero(offsets: Array, unforced: Array) -> Array:
    """The offsets' mean, for each output whose u_hom (n, outputs) is no more than that could be."""
    level = median(unforced, 0)
    flat = rms(unforced - level, 0) < abs(level)
    return level * (flat & (abs(level) < _SIGMAS * rms(offsets, 0) / np.sqrt(len(offsets))))
