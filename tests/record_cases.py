"""Seeded records of known systems, which are stated in continuous time and simulated by SciPy."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, signal

DT = 0.01


@dataclass
class System:
    """x' = Ax + Bf and u = Cx + Df, sampled through a hold; entry (i, j) is `delays[i, j]` late."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray | float = 0.0
    delays: np.ndarray | int = 0
    hold: str = "zoh"

    def __post_init__(self):
        shape = len(self.c), self.b.shape[1]
        self.d, self.delays = np.broadcast_to(self.d, shape), np.broadcast_to(self.delays, shape)
        self.sampled = signal.cont2discrete((self.a, self.b, self.c, self.d), DT, self.hold)[:4]

    def impulse(self, count):
        a, state, c, d = self.sampled
        result = [d]
        for _ in range(count - 1):
            result.append(c @ state)
            state = a @ state
        result = np.array(result)
        for (i, j), delay in np.ndenumerate(self.delays):
            result[:, i, j] = np.r_[np.zeros(delay), result[: count - delay, i, j]]
        return result

    def respond(self, f, memory=20000):
        """From rest, by convolution."""
        h = self.impulse(min(len(f), memory))
        parts = (signal.fftconvolve(h[:, :, j], f[:, [j]], axes=0) for j in range(f.shape[1]))
        return sum(parts)[: len(f)]


def modal(rng, hertz, damping, inputs=1, outputs=1, **more):
    omega, damping = 2 * np.pi * np.array(hertz), np.broadcast_to(damping, len(hertz))
    a = linalg.block_diag(
        *([[0, w], [-w, -2 * z * w]] for w, z in zip(omega, damping, strict=True))
    )
    b, c = np.zeros((len(a), inputs)), np.zeros((outputs, len(a)))
    for part in (b[1::2], c[:, ::2]):
        part[:] = rng.uniform(0.5, 1.5, part.shape) * rng.choice([-1, 1], part.shape)
    return System(a, b * np.repeat(np.sqrt(omega), 2)[:, None], c, **more)


def rational(above, below, **more):
    return System(*signal.tf2ss(above, below), **more)


def lags(gains, times, delays):
    """A first-order lag with its own delay in each entry, as in a distillation column."""
    (outputs, inputs), rates = np.shape(gains), 1 / np.ravel(times)
    b = np.tile(np.eye(inputs), (outputs, 1)) * (np.ravel(gains) * rates)[:, None]
    return System(-np.diag(rates), b, np.kron(np.eye(outputs), np.ones(inputs)), delays=delays)


def low_pass(x, edge, order=8):
    y = signal.sosfilt(signal.butter(order, edge, output="sos"), x, axis=0)
    return y / y.std(axis=0)


@dataclass
class Case:
    """`excite(samples)` draws an input, of the kind on which the model is then tested."""

    system: System
    excite: object
    f: list = field(default_factory=list)
    u: list = field(default_factory=list)
    period: int | None = None

    def measure(self, rng, lengths, noise=0.05, colour=lambda e: e, before=1000):
        """Records cut from a running experiment, `before` samples after its start."""
        for length in np.atleast_1d(lengths):
            f = self.excite(length + before)
            u = self.system.respond(f)[before:]
            e = colour(rng.standard_normal(u.shape))
            self.f.append(f[before:])
            self.u.append(u + noise * u.std(axis=0) * e / e.std(axis=0))
        return self

    def errors(self, model, count=4000):
        """Of the impulse response, each channel in its own units, and of a fresh simulation."""
        count = min(count, max(map(len, self.f)))
        exact = self.system.impulse(count)
        learned = DT * model.impulse_response(DT * np.arange(count)).reshape(exact.shape)
        units = np.concatenate(self.f).std(axis=0)
        missed, whole = (np.sum((h * units) ** 2, axis=(0, 2)) for h in (learned - exact, exact))
        f = self.excite(count)
        u = self.system.respond(f)
        simulated = model.simulate(f, homogeneous=False).reshape(u.shape)
        ratios = np.sqrt(np.mean((simulated - u) ** 2, axis=0)) / u.std(axis=0)
        return float(np.sqrt(np.mean(missed / whole))), float(ratios.mean())


THREE = [2.3, 7.1, 15.7], [0.01, 0.005, 0.008]


def case(name, seed=0):
    """One of `CASES`. Unless its name says otherwise, the input and the 5% noise are white."""
    rng = np.random.default_rng([seed, *name.encode()])

    def white(inputs=1):
        return lambda n: rng.standard_normal((n, inputs))

    def steps(inputs, held):
        return lambda n: np.repeat(rng.choice([-1.0, 1], (n // held + 1, inputs)), held, 0)[:n]

    three, damped = modal(rng, *THREE), modal(rng, [1.5, 6, 14], 0.05)
    match name:
        case "three modes, 10% noise":
            return Case(modal(rng, *THREE, hold="foh"), white()).measure(rng, 20000, 0.1)
        case "no noise":
            return Case(modal(rng, *THREE, 2, 2), white(2)).measure(rng, 3000, 0)
        case "100% noise":
            return Case(damped, white()).measure(rng, 10000, 1)
        case "coloured noise":
            ring = lambda e: signal.lfilter([1], [1, -1.7, 0.92], e, axis=0)  # noqa: E731
            return Case(damped, white()).measure(rng, 8000, 0.3, ring)
        case "wandering zero":
            walk = lambda e: 0.02 * e + np.cumsum(e[::-1], axis=0) / np.sqrt(len(e))  # noqa: E731
            return Case(damped, white()).measure(rng, 8000, 1, walk)
        case "mains hum":
            hum = lambda e: e + 10 * np.sin(1.9 * np.arange(len(e)))[:, None]  # noqa: E731
            return Case(damped, white()).measure(rng, 8000, 0.3, hum)
        case "delay of 150 samples":
            return Case(modal(rng, [1.5, 6], 0.05, delays=150), white()).measure(rng, 6000)
        case "a delay in each entry":
            gains, times = [[12.8, -18.9], [6.6, -19.4]], [[0.33, 0.42], [0.22, 0.29]]
            return Case(lags(gains, times, [[4, 12], [28, 12]]), steps(2, 10)).measure(rng, 4000)
        case "direct term":
            system = modal(rng, [3, 11], 0.03, 2, 2, d=[[0.3, 0], [-0.1, 0.2]])
            return Case(system, white(2)).measure(rng, 4000)
        case "pure gain":
            return Case(rational([2, 2], [1, 1]), white()).measure(rng, 1000)
        case "integrator":
            return Case(rational([1], [0.1, 1, 0]), white()).measure(rng, 5000, 0.01)
        case "double integrator":
            return Case(rational([1], [1, 0, 0]), white()).measure(rng, 2000, 1e-4, before=100)
        case "four equal lags":
            system = rational([1], np.poly([-5] * 4) / 625)
            return Case(system, steps(1, 30)).measure(rng, 4000, 0.02)
        case "time constants from 3 to 3,000 samples":
            rates = np.array([30, 3, 0.3, 0.03])
            system = System(-np.diag(rates), rates[:, None], np.ones((1, 4)))
            return Case(system, steps(1, 100)).measure(rng, 30000, 0.01)
        case "channel scales from 1e-9 to 1e6":
            system, scales = modal(rng, [2, 5, 9], 0.03, 2, 3), np.array([1e6, 1e-3])
            system = System(system.a, system.b / scales, system.c * [[1e-9], [1], [1e5]])
            return Case(system, lambda n: white(2)(n) * scales).measure(rng, 5000)
        case "one step":
            step = lambda n: 1.0 * (np.arange(n) >= 50)[:, None]  # noqa: E731
            system = rational([9], [1, 2, 9], delays=20)
            return Case(system, step).measure(rng, 1000, 0.02, before=0)
        case "hammer blows":
            blow = lambda n: np.exp(-(((np.arange(n) - 12) / 1.2) ** 2))[:, None]  # noqa: E731
            return Case(damped, blow).measure(rng, [1024] * 3, 0.05, before=0)
        case "sweep":
            sweep = lambda n: signal.chirp(DT * np.arange(n), 0.2, DT * n, 30)[:, None]  # noqa: E731
            return Case(three, sweep).measure(rng, 10000, before=0)
        case "band-limited input":
            return Case(damped, lambda n: low_pass(white()(n), 0.2)).measure(rng, 8000)
        case "sampled 100 times too fast":
            system = modal(rng, [0.1, 0.35], 0.05)
            return Case(system, lambda n: low_pass(white()(n), 0.01)).measure(rng, 60000)
        case "inputs 99% alike":
            mixed = lambda n: white(3)(n) * 0.1 + white()(n)  # noqa: E731
            return Case(modal(rng, [2, 5, 9], 0.03, 3, 2), mixed).measure(rng, 8000)
        case "twenty short records":
            return Case(three, white()).measure(rng, rng.integers(100, 300, 20))
        case "150 samples":
            return Case(rational([40], [1, 4, 400]), white()).measure(rng, 150)
        case "16 × 16 channels":
            system = modal(rng, np.geomspace(1, 30, 10) * rng.uniform(0.9, 1.1, 10), 0.02, 16, 16)
            return Case(system, white(16)).measure(rng, 10000)
        case "twenty modes":
            system = modal(rng, np.linspace(1, 40, 20) + rng.uniform(-0.7, 0.7, 20), 0.01, 1, 2)
            return Case(system, white()).measure(rng, 20000)
        case "heat in a rod":
            a = 900 * (np.eye(30, k=1) + np.eye(30, k=-1) - 2 * np.eye(30))
            system = System(a, 900 * np.eye(30)[:, :1], np.eye(30)[[2, 14]])
            return Case(system, steps(1, 3)).measure(rng, 6000, 0.01)
        case "mild saturation":
            made = Case(damped, white()).measure(rng, 8000, 0.01)
            made.u = [3 * u.std() * np.tanh(u / u.std() / 3) for u in made.u]
            return made
        case "30% gaps" | "30% gaps, no noise":
            made = Case(modal(rng, *THREE, 1, 2), white()).measure(
                rng, 8000, 0.05 * ("," not in name)
            )
            made.u[0][rng.random((8000, 2)) < 0.1] = np.nan
            made.u[0][2000:3200], made.u[0][5000:6200, 0] = np.nan, np.nan
            return made
        case "2% spikes":
            made = Case(three, white()).measure(rng, 8000)
            hit = rng.random((8000, 1)) < 0.02
            made.u[0] += hit * made.u[0].std() * rng.choice([-30, 3, 10, 1e4], hit.shape)
            return made
        case "offsets and a ramp":
            made = Case(damped, white()).measure(rng, [3000, 2000])
            made.f = [f + 100 for f in made.f]
            made.u = [
                u + 300 + 5 * k + 1e-3 * np.arange(len(u))[:, None] for k, u in enumerate(made.u)
            ]
            return made
        case "periodic, from rest":
            lines = np.exp(2j * np.pi * rng.random(513))
            made = Case(three, lambda n: np.resize(np.fft.irfft(lines), n)[:, None], period=1024)
            return made.measure(rng, 4500, before=0)
    raise KeyError(name)


CASES = [
    "three modes, 10% noise",
    "no noise",
    "100% noise",
    "coloured noise",
    "wandering zero",
    "mains hum",
    "delay of 150 samples",
    "a delay in each entry",
    "direct term",
    "pure gain",
    "integrator",
    "double integrator",
    "four equal lags",
    "time constants from 3 to 3,000 samples",
    "channel scales from 1e-9 to 1e6",
    "one step",
    "hammer blows",
    "sweep",
    "band-limited input",
    "sampled 100 times too fast",
    "inputs 99% alike",
    "twenty short records",
    "150 samples",
    "twenty modes",
    "heat in a rod",
    "mild saturation",
    "30% gaps",
    "30% gaps, no noise",
    "2% spikes",
    "offsets and a ramp",
    "periodic, from rest",
    "16 × 16 channels",
]
