"""Operators, shapes and noise levels drawn at random. A seed gives one problem."""

import numpy as np

import greentoolbox as gt
from greentoolbox.solvers import fem
from greentoolbox.solvers.spectral import ODE


def draw(seed):
    """An operator, the options of `generate`, and a few words about both."""
    rng = np.random.default_rng([seed, 77])
    operator, words = (on_interval, on_region)[seed % 2](rng)
    options = {
        "pairs": int(rng.choice([15, 40, 100, 100])),
        "noise": float(rng.choice([0, 0, 0.002, 0.02, 0.1])),
        "noise_form": str(rng.choice(["additive", "multiplicative"])),
        "placement": str(rng.choice(["uniform", "uniform", "random"])),
    }
    return operator, options, words


def wave(rng, dimension, size):
    """A smooth function of points (n, d) with about this amplitude."""
    k, phase = rng.normal(0, 3, (dimension, 2)), rng.uniform(0, 2 * np.pi, 2)
    return lambda x: size * np.cos(x.reshape(-1, dimension) @ k + phase).mean(axis=1)


def on_interval(rng):
    kind = str(rng.choice(["constant", "varying", "varying", "waves", "beam", "propped"]))
    length, varies = rng.uniform(0.5, 3), kind != "constant"
    a, b, c = (wave(rng, 1, size * varies * rng.integers(2)) for size in (0.8, 6, 20))
    drift, reaction = rng.normal(0, 4), -rng.uniform(1, 40)
    reaction = rng.uniform(50, 900) if kind == "waves" else reaction
    ends, robin, prop = rng.integers(3, size=2), rng.uniform(1, 8), rng.uniform(0.3, 0.7)

    class Drawn(ODE):
        interval = (0.0, length)

        def equation(self, x, u):
            t = x / length
            if kind == "beam":
                return np.exp(a(t)) * length**4 * u.diff(4) - (reaction + c(t) - 20) * u
            first = (drift + b(t)) * length * u.diff()
            return np.exp(a(t)) * length**2 * u.diff(2) + first + (reaction + c(t)) * u

        def conditions(self, u):
            if kind == "propped":
                return [u(0) == 0, u(prop * length) == 1]
            if kind == "beam":
                orders = [(0, 1), (0, 2), (2, 3)]
                return [
                    (u.diff(k) if k else u)(place) == 0
                    for place, end in zip(self.interval, ends, strict=True)
                    for k in orders[end]
                ]
            return [
                [u(place), u.diff()(place), side * length * u.diff()(place) + robin * u(place)][end]
                == 0
                for place, side, end in zip(self.interval, (-1, 1), ends, strict=True)
            ]

    return Drawn(), f"1D, {kind}"


def shape(rng):
    """A grid, perhaps with a corner or a hole cut out, and then sheared or bent; its left side."""
    kind = str(rng.choice(["skew", "bent", "L", "hole"]))
    grid = gt.domain("square").mesh()
    s, t = grid.points[grid.cells].mean(axis=1).T
    cut = {"L": (s > 0.5) & (t > 0.5), "hole": (abs(s - 0.5) < 1 / 6) & (abs(t - 0.5) < 1 / 8)}
    used, cells = np.unique(grid.cells[~cut.get(kind, s < 0)], return_inverse=True)
    x, y = grid.points[used].T
    y = y * rng.uniform(0.7, 1) + (kind == "bent") * 0.3 * np.sin(np.pi * x)
    skew = (kind == "skew") * rng.uniform(-0.4, 0.4)
    mesh = gt.Mesh(np.c_[x + skew * y, y], cells.reshape(-1, 3))

    class Shape(gt.Domain):
        def mesh(self):
            return mesh

    if rng.uniform() < 0.15:
        return gt.domain("disk"), "disk", lambda x: x[:, 0] < -0.5
    return Shape(), kind, lambda x: x[:, 0] - skew * x[:, 1] < 1e-6


def on_region(rng):
    region, outline, left = shape(rng)
    kind = str(rng.choice(["anisotropic", "drift", "waves", "varying", "potential"]))
    turn = np.linalg.qr(rng.normal(size=(2, 2)))[0]
    tensor = turn * [1, rng.uniform(0.1, 0.6) if kind == "anisotropic" else 1] @ turn.T
    a, c = wave(rng, 2, kind == "varying"), wave(rng, 2, 60 * (kind == "potential"))
    drift = rng.normal(0, 10, 2) * (kind == "drift")
    reaction = {"waves": rng.uniform(30, 150), "potential": -60}.get(kind, 0)
    wall, alpha = str(rng.choice(["held", "held", "insulated", "Robin"])), rng.uniform(2, 15)

    class Drawn(fem.Elliptic):
        domain = region

        def diffusion(self, x):
            return np.exp(a(x))[:, None, None] * tensor

        def advection(self, x):
            return drift

        def reaction(self, x):
            return reaction + c(x)

        def wall_conditions(self):
            if wall == "held":
                return []
            leak = alpha * (wall == "Robin")
            return [fem.Robin(leak, on=left)]

    return Drawn(), f"2D {outline}, {kind}, {wall}"
