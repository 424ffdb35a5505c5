"""The Galerkin matrix on an interval, in piecewise polynomials."""

import itertools
import math

import numpy as np
from numpy.polynomial import legendre

from greentoolbox.arrays import Array
from greentoolbox.geometry.quadrature import gauss
from greentoolbox.learn.profile import Profile
from greentoolbox.model.galerkin import LEAST_SIZE, Galerkin, asymmetry_of
from greentoolbox.model.protocol import ModelLike, kernel, local_term, profile_of

ORDER = 10  # polynomials on each panel of an interval: they hold a half wave to about seven digits
_PER_MODE = 3.2  # twice the π functions a wavelength at which polynomials start to converge
_CROWDED_SHARE = 0.3  # of the panels follow the sensors; the rest are even, and cover their gaps
_CLOSE = 0.8  # of two panels' widths: a ridge farther off does not trouble Gauss rules


def on_interval(model: ModelLike, modes: int) -> Galerkin:
    """The kernel is taken to be smooth but on the diagonal, or on a profile's ridges."""
    edges = panel_edges(model, math.ceil(max(LEAST_SIZE, _PER_MODE * modes) / ORDER))
    panels = len(edges) - 1
    nodes, weights = gauss(edges, ORDER)
    tests = weights[..., None] * _legendre(nodes, edges[:-1, None], edges[1:, None])
    shape = (panels, ORDER, panels, ORDER, model.outputs, model.inputs)
    values = kernel(model, nodes.ravel(), nodes.ravel()).reshape(shape)
    values = np.einsum("paqbij,qbn->paqnij", values, tests, optimize=True)
    blocks = np.einsum("pam,paqnij->ipmjqn", tests, values, optimize=True)
    if profile := profile_of(model):
        for p, q in _rough_pairs(edges, profile.ridges):
            blocks[:, p, :, :, q, :] = _profile_block(profile, edges[p : p + 2], edges[q : q + 2])
    for p in range(panels):
        if not profile:
            blocks[:, p, :, :, p, :] = _diagonal_block(model, edges[p], edges[p + 1])
        if (c := local_term(model, nodes[p])) is not None:
            polynomials = _legendre(nodes[p], edges[p], edges[p + 1])
            blocks[:, p, :, :, p, :] += np.einsum("am,aij,an->imjn", tests[p], c, polynomials)

    def basis(points: Array) -> Array:
        x = points[:, 0]
        panel = np.clip(np.searchsorted(edges, x) - 1, 0, panels - 1)
        table = np.zeros((len(x), panels, ORDER))
        table[np.arange(len(x)), panel] = _legendre(x, edges[panel], edges[panel + 1])
        return table.reshape(len(x), panels * ORDER)

    blocks = blocks.reshape(model.outputs, panels * ORDER, model.inputs, panels * ORDER)
    asymmetry = asymmetry_of(blocks.transpose(1, 3, 0, 2))
    return Galerkin(blocks, basis, nodes.reshape(-1, 1), weights.ravel(), asymmetry)


def panel_edges(model: ModelLike, panels: int) -> Array:
    """About `panels` panels that end at the model's breaks and shrink where sensors crowd."""
    (a,), (b,) = model.mesh.bounds
    sensors = np.unique(np.r_[a, np.clip(model.data.x, a, b), b])
    ranks = np.linspace(0, 1, len(sensors))
    share = (1 - _CROWDED_SHARE) * (sensors - a) / (b - a) + _CROWDED_SHARE * ranks
    cuts = np.unique([a, *(point for point in model.breaks if a < point < b), b])
    edges = [cuts[:1]]
    for ends in itertools.pairwise(cuts):
        low, high = np.interp(ends, sensors, share)
        inner = np.linspace(low, high, max(1, round(panels * (high - low))) + 1)[1:-1]
        edges += [np.interp(inner, share, sensors), np.array(ends[1:])]
    return np.concatenate(edges)


def _legendre(points: Array, low: Array | float, high: Array | float) -> Array:
    """The orthonormal Legendre polynomials of [low, high], along a new last axis."""
    width = np.asarray(high - low)
    values = legendre.legvander(2 * (points - low) / width - 1, ORDER - 1)
    return values * np.sqrt((2 * np.arange(ORDER) + 1) / width[..., None])


def _diagonal_block(model: ModelLike, low: float, high: float) -> Array:
    """(outputs, ORDER, inputs, ORDER), with each inner integral split at y = x."""
    (x,), (outer,) = gauss(np.array([low, high]), ORDER + 1)
    splits = np.stack(np.broadcast_arrays(low, x, high), axis=-1)
    y, inner = (part.reshape(len(x), -1) for part in gauss(splits, ORDER))
    # One call costs less than one for each row, though most of its values are not needed.
    values = kernel(model, x, y.ravel()).reshape(len(x), *y.shape, model.outputs, model.inputs)
    values = np.einsum("aaqij->aqij", values)
    rows = np.einsum("aqij,aqn->aijn", values, inner[..., None] * _legendre(y, low, high))
    return np.einsum("am,aijn->imjn", outer[:, None] * _legendre(x, low, high), rows)


def _rough_pairs(edges: Array, ridges: Array) -> Array:
    """The pairs of panels (count, 2) that a line x − y = ridge crosses, or passes close by."""
    middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    apart = abs(np.subtract.outer(middles, middles)[..., None] - ridges).min(axis=2)
    return np.argwhere(apart < _CLOSE * np.add.outer(widths, widths))


def _profile_block(profile: Profile, rows: Array, columns: Array) -> Array:
    """(outputs, ORDER, inputs, ORDER) for two panels' ends, as ∫ k(s) ∫ φₘ(x) φₙ(x − s) dx ds."""
    corners = np.sort(np.subtract.outer(rows, columns).ravel())
    s, weights = profile.measure(np.interp(np.arange(7) / 2, np.arange(4), corners))
    ends = np.clip(columns + s[:, None], *rows)
    x, inner = (part[:, 0] for part in gauss(ends, ORDER))
    overlaps = (inner[..., None] * _legendre(x, *rows)).mT @ _legendre(x - s[:, None], *columns)
    return np.tensordot(weights, overlaps, (0, 0)).transpose(0, 2, 1, 3)
