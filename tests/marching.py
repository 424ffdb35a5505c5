"""Pairs in space and time from finite differences, which share nothing with the equation form."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import greentoolbox as gt


def one(x):
    return np.ones_like(x)


def line(m=0.0, d=0.0, a=one, b=0.0, c=0.0, ends=("held", "held"), cells=240):
    """The nodes of [0, 1], and what multiplies ∂ₜ²u, ∂ₜu, u and f there.

    The equation is m ∂ₜ²u + d ∂ₜu − ∂ₓ(a ∂ₓu) + b ∂ₓu + c u = f. An end is "held", or (β, γ) in
    a ∂u/∂n + β u + γ ∂ₜu = 0. Without `ends` it is periodic.
    """
    x = np.arange(cells + bool(ends)) / cells
    n, left = len(x), sparse.eye_array(cells, len(x))
    right = sparse.eye_array(cells, n, k=1) + sparse.eye_array(cells, n, k=1 - n)
    slope, mean = (right - left) * cells, (right + left) / 2
    stiffness = slope.T @ sparse.diags_array(a((np.arange(cells) + 0.5) / cells)) @ slope
    share, walls = mean.sum(axis=0), np.zeros((2, n))
    for node, end in zip((0, -1), ends or (), strict=False):
        walls[:, node] = np.multiply((1e9, 0) if end == "held" else end, cells)
    own = sparse.diags_array(c * share + walls[0])
    parts = sparse.diags_array(m * share), sparse.diags_array(d * share + walls[1])
    return x[:, None], (*parts, stiffness + b * mean.T @ slope + own, sparse.diags_array(share))


def square(m=0.0, d=0.0, along=(1.0, 1.0), ends=("held", "held"), cells=72):
    """The same on the unit square. `ends` are those of the first axis, and the others are held."""
    (x, first), (_, second) = (line(ends=e, cells=cells) for e in (ends, ("held", "held")))
    share = sparse.kron(first[3], second[3])
    stiffness = along[0] * sparse.kron(first[2], second[3]) + along[1] * sparse.kron(
        first[3], second[2]
    )
    return np.c_[np.repeat(x, len(x)), np.tile(x[:, 0], len(x))], (
        m * share,
        d * share,
        stiffness,
        share,
    )


def pairs(problem, every=10, times=25, count=60, seed=0, steps=20, waves=14.0, noise=0.0):
    """For 0 ≤ t ≤ 1 by the trapezoidal rule, at every few nodes. Time is the last coordinate."""
    rng, (x, (m, d, k, share)) = np.random.default_rng(seed), problem
    numbers = rng.uniform(-waves, waves, (x.shape[1] + 1, 120))
    cells = round(1 / np.diff(np.unique(x)).min())
    if x.max() < 1:
        numbers[0] = 2 * np.pi * np.round(numbers[0] / 2 / np.pi)
    sizes = rng.normal(size=(120, count, 2)) @ [1, 1j]
    shapes, kept = np.exp(1j * x @ numbers[:-1]), (np.rint(x * cells) % every == 0).all(axis=1)

    def forcing(t):
        return (shapes @ (np.exp(1j * numbers[-1] * t)[:, None] * sizes)).real

    m, d, k = map(sparse.csr_array, (m, d, k))
    h = 1 / (times - 1) / steps
    solve = splu(sparse.csc_array(m + h / 2 * d + h**2 / 4 * k)).solve
    u = v = np.zeros((len(x), count), d.dtype)
    f, found = [forcing(0)[kept]], [u[kept]]
    for step in range(1, (times - 1) * steps + 1):
        # The mean velocity over a step.
        mean = solve(m @ v + h / 2 * (share @ forcing(h * (step - 0.5)) - k @ u))
        u, v = u + h * mean, 2 * mean - v
        if step % steps == 0:
            f.append(forcing(h * step)[kept])
            found.append(u[kept])
    points = np.c_[np.tile(x[kept], (times, 1)), np.repeat(np.linspace(0, 1, times), kept.sum())]
    f, u = np.concatenate(f).T, np.concatenate(found).T
    u = u + noise * u.std() * rng.normal(size=u.shape)
    return gt.Dataset(points, points, f, u, time_axis=x.shape[1])
