"""Turning pairs into the least-squares problem that the engine solves.

At each sensor the pairs are weighted, centred, and compressed by an SVD. Centring eliminates the
homogeneous solution. The SVD makes the cost of a step independent of the number of pairs, and
lets weakly excited modes count for more when the noise allows it.
"""

from dataclasses import dataclass

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.network.basis import Basis, Rule
from greentoolbox.networks.engine import System
from greentoolbox.networks.threads import in_parallel

_MOST_MODES = 128  # at a sensor; more would cost more and hardly move the fit
_WEAKEST = 2e-4  # a mode below this, relative to the strongest, is not worth its cost
_CUTS = 0.05, 1.0  # a rough size of G needs only the strong modes, and always has the first
_FEWEST_SKETCHED, _WORTH_SKETCHING = 4, 0.8  # combinations at a sensor; their share of its modes


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs in working units at the sensors of a rule."""

    rule: Rule
    moments: Array
    """(n or 1, S, inputs, Q)."""
    u: Array
    """(S, n, outputs), with NaN where a measurement is missing."""

    def take(self, index: Array) -> "Pairs":
        return Pairs(self.rule, self.moments[:, index], self.u[index])


@dataclass(frozen=True, eq=False)
class Modes:
    """At each sensor and output, `values` (directions · G) should equal `response`.

    The directions are orthonormal in L², and already multiplied by the root of the measure.
    """

    values: Array
    """(n or 1, outputs or 1, modes), scaled so that their typical largest is 1."""
    directions: Array
    """(n or 1, outputs or 1, modes, inputs × Q)."""
    response: Array
    """(n, outputs, modes)."""
    unit: float
    """What the values and the response were divided by."""

    def excited(self) -> int:
        """The number of modes that are strong enough to be worth their cost."""
        return int(np.sum(self.values.max(axis=(0, 1)) > _WEAKEST))

    def kernel_size(self, noise: float) -> float:
        """The root mean square over the sensors of ‖G(x, ·)‖, in directions clear of the noise."""
        cut = np.clip(2 * noise, *_CUTS) ** 2
        estimate = self.response * self.values * (1 + cut) / (self.values**2 + cut)
        return float(np.sqrt(np.mean(np.sum(estimate**2, axis=-1))))


def decompose(pairs: Pairs, weights: Array) -> Modes:
    """`weights` is (S, 1, 1) or (S, n, outputs), and multiplies the residuals."""
    count, n, outputs = pairs.u.shape
    missing = np.isnan(pairs.u)
    if missing.any():
        weights = weights * ~missing
    w = weights.transpose(1, 2, 0)
    u = np.nan_to_num(pairs.u).transpose(1, 2, 0)
    root = np.tile(np.sqrt(pairs.rule.measure), pairs.moments.shape[2])
    rows = max(len(w), len(pairs.moments))

    def at(i: int) -> tuple[Array, Array, Array]:
        wi, ri = w[i % len(w)][..., None], root[i % len(root)]
        a = wi * pairs.moments[i % len(pairs.moments)].reshape(count, -1) / ri
        unit = wi / np.maximum(np.linalg.norm(wi, axis=1, keepdims=True), 1e-300)
        left, values, right = _svd(a - unit * (unit.mT @ a))
        ui = (u if rows == 1 else u[i]) * wi[..., 0]
        ui = ui - unit[..., 0] * np.sum(unit[..., 0] * ui, axis=-1, keepdims=True)
        return values, right * ri, (ui[..., None, :] @ left)[..., 0, :]

    parts = in_parallel(at, range(rows))
    values, directions, response = (np.array(part) for part in zip(*parts, strict=True))
    largest = float(np.sqrt(np.mean(values[..., 0] ** 2)))
    return Modes(values / largest, directions, response.reshape(n, outputs, -1) / largest, largest)


def _svd(a: Array) -> tuple[Array, Array, Array]:
    """The leading modes of each matrix; by the small Gram matrix where it is very wide."""
    if a.shape[-1] < 4 * a.shape[-2]:
        left, values, right = np.linalg.svd(a, full_matrices=False)
    else:
        squares, left = (part[..., ::-1] for part in np.linalg.eigh(a @ a.mT))
        values = np.sqrt(np.maximum(squares, 0)) * (squares > 1e-13 * squares[..., :1])
        right = left.mT @ a / np.where(values > 0, values, np.inf)[..., None]
    return left[..., :_MOST_MODES], values[..., :_MOST_MODES], right[..., :_MOST_MODES, :]


def assemble(
    basis: Basis, rule: Rule, modes: Modes, mixing: Array, knee: float, kept: int
) -> System:
    """The system whose residual is the error of G in the modes with values above `knee`.

    Weaker modes count in proportion to their value, so a knee above 1 gives plain least squares
    on the responses. `kept` modes are used.
    """
    values, emphasis = modes.values[..., :kept], np.sqrt(rule.share / rule.share.mean())
    gain = np.hypot(1, knee) / np.hypot(values, knee)
    target = gain * modes.response[..., :kept] * emphasis[:, None, None]
    size = np.sqrt(np.sum(target**2) / len(target))
    terms = [(rule.px, rule.py, rule.factors), (rule.py, rule.px, rule.swapped)][: len(mixing)]
    return System(
        np.array([basis.features(a, b) for a, b, _ in terms]),
        np.array([factors * emphasis[:, None, None] for _, _, factors in terms]),
        mixing,
        (gain * values / size)[..., None] * modes.directions[..., :kept, :],
        target / size,
    )


def sketch(system: System, size: int, rng: np.random.Generator) -> System:
    """About `size` random combinations of the residuals, drawn afresh at each sensor.

    Where the residual is misfit and not noise, a few times more combinations than weights have
    nearly the same minimiser as all the residuals do.
    """
    rows, outputs, modes = system.target.shape
    count = max(_FEWEST_SKETCHED, size // (rows * outputs))
    if len(system.design) == 1 or count > _WORTH_SKETCHING * modes:
        return system
    mixing = np.linalg.qr(rng.standard_normal((rows, 1, modes, count)))[0].mT
    mixing *= np.sqrt(modes / count)
    target = (mixing @ system.target[..., None])[..., 0]
    return system._replace(design=mixing @ system.design, target=target)
