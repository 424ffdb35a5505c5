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
_WITNESSES = 8, 0.2  # the number and share of the walls' points whose agreement is no accident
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
    rest_share = rms(rest) / rms(u - u.mean(axis=1, keepdims=True))
    found = (
        rms(common.missed) > max(_DOMINANT * np.linalg.norm(rest, 2) / np.sqrt(rest.size), least)
        and rms(common.missed) / rms(u.mean(axis=1)) > _DOMINANT * rest_share
    )
    unanchored = Zeros((level - common(f))[:, 0], False) if found else None
    if walls is None:
        return unanchored

    means, walls = walls.mean(axis=0), walls - walls.mean(axis=0)
    quietest = walls[:, [rms(walls, 0).argmin()]]
    apart = rms(walls - quietest, 0)
    held = apart <= _AGREE * rms(quietest)
    read = walls[:, held].mean(axis=1, keepdims=True)
    if rms(read) > least and rms(Ridge(f, read).missed) > _UNEXPLAINED * rms(read):
        many = held.sum() >= max(_WITNESSES[0], _WITNESSES[1] * len(held))
        shared = rms(Ridge(f, level - read).missed) < rms(common.missed) / 2
        if (found and shared) or (many and median(apart[held]) < _AGREE * rms(u - read)):
            # The offsets' mean is no part of u_hom, but only a wall near zero shows it.
            zero = held & (abs(means) < _SIGMAS * rms(read) / np.sqrt(len(u)))
            return Zeros(read[:, 0] + (means[zero].mean() if zero.any() else 0), True)
    return unanchored


def mean_zero(offsets: Array, unforced: Array) -> Array:
    """The offsets' mean, for each output whose u_hom (n, outputs) is no more than that could be."""
    level = median(unforced, 0)
    flat = rms(unforced - level, 0) < abs(level)
    return level * (flat & (abs(level) < _SIGMAS * rms(offsets, 0) / np.sqrt(len(offsets))))
