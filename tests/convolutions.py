"""Pairs for kernels of x − y, with responses from a quadrature that the product does not share.

The forcing is a sum of random waves, known everywhere. Each response is a tanh–sinh integral over
s = x − y, cut where the kernel is rough. The kernels are written for the unit interval.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

import greentoolbox as gt


@dataclass(frozen=True)
class Convolution:
    k: Callable
    """Of s; a system's has (outputs, inputs) behind. A periodic one is given for |s| ≤ ½."""
    rough: tuple = (0.0,)
    periodic: bool = False
    local: float = 0.0

    def at(self, s):
        with np.errstate(all="ignore"):
            values = np.nan_to_num(
                self.k(s - np.round(s) if self.periodic else s), posinf=0, neginf=0
            )
        return values if values.ndim > s.ndim else values[..., None, None]


def after(k, delay=0.0):
    """k of the time since a delay, and zero before."""
    return lambda s: np.where(s > delay, k(abs(s - delay)), 0)


def _system(s):
    ring, slow = (
        after(k)(s) for k in (lambda r: np.exp(-3 * r) * np.sin(40 * r), lambda r: np.exp(-5 * r))
    )
    blur = np.exp(-((s / 0.08) ** 2))
    return np.moveaxis(
        np.array([[ring + slow, 0.5 * blur, 0 * s], [30 * slow, -20 * ring, 10 * blur]]),
        (0, 1),
        (-2, -1),
    )


def _modes(r):
    table = [(1, 1.5, 17, 0.3), (0.6, 4, 46, 2), (-0.8, 2.5, 71, 1), (0.5, 7, 98, 0)]
    return sum(a * np.exp(-b * r) * np.cos(w * r + phase) for a, b, w, phase in table)


KERNELS = {
    "four modes": Convolution(after(_modes)),
    "delayed decay": Convolution(after(lambda r: np.exp(-6 * r), 0.23), (0.23,)),
    "delayed ringing": Convolution(after(lambda r: np.exp(-3 * r) * np.sin(45 * r), 0.31), (0.31,)),
    "echo": Convolution(
        lambda s: (
            after(lambda r: np.exp(-12 * r), 0.1)(s) - after(lambda r: np.exp(-9 * r) / 2, 0.45)(s)
        ),
        (0.1, 0.45),
    ),
    "Gaussian blur": Convolution(lambda s: np.exp(-((s / 0.06) ** 2) / 2)),
    "shifted blur": Convolution(lambda s: np.exp(-(((s - 0.17) / 0.04) ** 2) / 2), (0.17,)),
    "power times decay": Convolution(after(lambda r: r**-0.35 * np.exp(-4 * r))),
    "delayed power": Convolution(after(lambda r: r**0.5 * np.exp(-7 * r), 0.15), (0.15,)),
    "lopsided power": Convolution(lambda s: np.where(s > 0, 1, 0.4) * abs(s) ** -0.3),
    "logarithm": Convolution(lambda s: -np.log(abs(s))),
    "Bessel K₀": Convolution(lambda s: special.k0(8 * abs(s))),
    "exponential integral": Convolution(lambda s: special.exp1(5 * abs(s))),
    "Lorentzian": Convolution(lambda s: 1 / (1 + (s / 0.07) ** 2)),
    "stretched decay": Convolution(after(lambda r: np.exp(-((5 * r) ** 0.6)))),
    "moving average": Convolution(lambda s: 1.0 * (abs(s) < 0.12), (-0.12, 0.12)),
    "chirp": Convolution(after(lambda r: np.exp(-2 * r) * np.sin(15 * r + 35 * r**2))),
    "sinc": Convolution(lambda s: np.sinc(14 * s)),
    "anticipation": Convolution(
        lambda s: after(lambda r: np.exp(-4 * r) * (1 + np.cos(30 * r)))(-s)
    ),
    "memory with a direct part": Convolution(
        after(lambda r: 3 * r**-0.2 * np.exp(-2 * r)), local=0.5
    ),
    "periodic blur": Convolution(
        lambda s: np.exp(6 * np.cos(2 * np.pi * (s - 0.1))), periodic=True
    ),
    "periodic logarithm": Convolution(
        lambda s: -np.log(abs(2 * np.sin(np.pi * s))) + 0.3, periodic=True
    ),
    "complex": Convolution(
        lambda s: np.exp(-5 * abs(s) + 28j * s) + after(lambda r: 0.3j * r**-0.25)(s)
    ),
    "2 × 3 system": Convolution(_system),
}


def _rule(cuts):
    t = np.linspace(-3.6, 3.6, 361)
    share = special.expit(np.pi * np.sinh(t))
    weights = np.pi * np.cosh(t) * share * share[::-1] * (t[1] - t[0])
    # Each node is measured from its nearer end, where the kernel may be infinite.
    nodes = [
        np.where(t < 0, a + (b - a) * share, b - (b - a) * share[::-1]) for a, b in pairwise(cuts)
    ]
    return np.concatenate(nodes), np.outer(np.diff(cuts), weights).ravel()


def dataset(
    kernel,
    seed=0,
    pairs=100,
    sensors=80,
    sites=160,
    noise=0.0,
    scattered=False,
    interval=(0.0, 1.0),
    homogeneous=None,
    scale=0.03,
    endpoint=True,
    mean_free=False,
):
    """The pairs and their kernel. `scale` is the forcing's, over the interval's length."""
    kernel, rng = KERNELS.get(kernel, kernel), np.random.default_rng(seed)
    probe = kernel.at(np.array([0.4]))
    (outputs, inputs), complex_valued = probe.shape[1:], np.iscomplexobj(probe)
    step = 2 * np.pi if kernel.periodic else 2.5
    waves = step * np.arange(-int(5.5 / scale / step), int(5.5 / scale / step) + 1)
    sizes = np.exp(-((waves * scale) ** 2) / 4) * ((waves != 0) | (not mean_free))
    mix = rng.normal(size=(pairs, inputs, len(waves), 2)) @ [1, 1j] * sizes / np.linalg.norm(sizes)
    if not complex_valued:
        mix = (mix + mix[..., ::-1].conj()) / 2
    x, y = (np.linspace(0, 1, count, endpoint=endpoint) for count in (sensors, sites))
    x = np.sort(rng.uniform(size=sensors)) if scattered else x

    def forcing(points):
        return np.einsum("pjw,nw->pnj", mix, np.exp(1j * np.outer(points, waves)))

    def gains(point):
        low, high = (-0.5, 0.5) if kernel.periodic else (point - 1, point)
        s, weights = _rule(np.unique(np.clip([low, high, *kernel.rough], low, high)))
        return np.tensordot(np.exp(1j * np.outer(waves, point - s)) * weights, kernel.at(s), 1)

    f, u = (
        forcing(y),
        np.einsum("pjw,nwij->pni", mix, np.array([gains(p) for p in x]), optimize=True),
    )
    u = u + kernel.local * forcing(x) if kernel.local else u
    f, u = (f, u) if complex_valued else (f.real, u.real)
    jitter = rng.normal(size=(*u.shape, 2)) @ (
        [0.5**0.5, 0.5**0.5 * 1j] if complex_valued else [1, 0]
    )
    u = u + noise * u.std(axis=(0, 1)) * jitter
    if homogeneous:
        u = u + homogeneous(x)[:, None]
    low, length = interval[0], interval[1] - interval[0]
    shape = slice(None) if outputs * inputs > 1 else 0

    def green(x, y):
        return kernel.at(np.subtract.outer(x, y) / length)[..., shape, shape] / length

    data = gt.Dataset(low + length * x, low + length * y, f[..., shape], u[..., shape])
    return data, green


def kernel_error(model, green):
    """Relative, in L², at points that are neither the data's nor the product's own probes."""
    (low,), (high,) = model.mesh.bounds
    x, y = (low + (high - low) * (np.arange(n) + c) / n for n, c in [(300, 0.37), (311, 0.58)])
    exact = green(x, y)
    return float(np.linalg.norm(model.green(x, y) - exact) / np.linalg.norm(exact))
