"""Weighted least squares for all that is linear once the poles are fixed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.stationary.records import basis
from greentoolbox.forms.stationary.records.colour import Colour
from greentoolbox.forms.stationary.records.normal import Gram, Normal, evidence
from greentoolbox.forms.stationary.records.spectra import Spectra

_CACHED = 4_000_000  # values of the basis that are kept between passes: 64 MB


@dataclass(frozen=True, eq=False)
class Loss:
    """Σ weights |U − model|², in which a line of noise counts 2 on average."""

    spectra: Spectra
    colour: Colour
    hold_out: bool

    @cached_property
    def weights(self) -> Array:
        """(outputs, K)"""
        return 2 / self.colour.at(self.spectra.omega) * self.fitted

    @cached_property
    def fitted(self) -> Array:
        return ~(self.spectra.held_out & self.hold_out)

    @property
    def size(self) -> int:
        """Real numbers fitted in each output."""
        return 2 * int(self.fitted.sum())

    @cached_property
    def groups(self) -> list[Array]:
        """The outputs that have the same regressors and, but for a factor, the same weights."""
        keys = np.c_[self.colour.kinds, self.spectra.source]
        labels = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]


class Columns:
    """The regressors. An output's unknowns are (inputs, 1 + n) for G, then (records, 1 + n).

    The latter are each record's linear drift, and the n coefficients of its transient.
    """

    def __init__(self, spectra: Spectra, poles: Array) -> None:
        self.spectra, self.poles, self.width = spectra, poles, 1 + basis.order(poles)
        self.outputs, self.inputs = spectra.source.shape
        small = len(spectra) * self.width <= _CACHED
        self._values = basis.values(poles, spectra.q) if small else None
        self._distinct = len(spectra.forcing) > self.inputs

    def blocks(self) -> Iterator[tuple[int, slice, Array, Array]]:
        """The record, the lines, and there the basis (1 + n, lines) and the record's columns."""
        for record, lines in self.spectra.blocks():
            q, known = self.spectra.q[lines], self._values
            phi = basis.values(self.poles, q) if known is None else known[:, lines]
            own = phi * (q.conj() / np.sqrt(self.spectra.lengths[record]))
            own[0] /= q.conj() - 1
            yield record, lines, phi, own

    def predict(self, unknowns: Array) -> Array:
        """(outputs, K), from unknowns (outputs, any)."""
        parts = unknowns.reshape(self.outputs, -1, self.width)
        shared = parts[:, : self.inputs].reshape(-1, self.width)
        result = np.empty((self.outputs, len(self.spectra)), complex)
        for record, lines, phi, own in self.blocks():
            green = (shared @ real(phi)).view(complex).reshape(self.outputs, self.inputs, -1)
            result[:, lines] = np.sum(green * self._forcing(lines), axis=1)
            result[:, lines] += (parts[:, self.inputs + record] @ real(own)).view(complex)
        return result

    def correlate(self, values: Array) -> Array:
        """The adjoint of `predict`."""
        result = np.zeros((self.outputs, self.inputs + len(self.spectra.lengths), self.width))
        for record, lines, phi, own in self.blocks():
            products = real(values[:, None, lines] * self._forcing(lines).conj())
            sums = products.reshape(self.outputs * self.inputs, -1) @ real(phi).T
            result[:, : self.inputs] += sums.reshape(self.outputs, self.inputs, -1)
            result[:, self.inputs + record] += real(values[:, lines]) @ real(own).T
        return result.reshape(self.outputs, -1)

    def weighted(self, output: int, lines: slice, phi: Array, own: Array, root: Array) -> Array:
        """An output's columns in one block, the record's last, as real rows."""
        forcing = self.spectra.forcing[self.spectra.source[output], lines] * root
        result = np.empty((self.inputs + 1, *phi.shape), complex)
        np.multiply(forcing[:, None], phi, out=result[:-1])
        np.multiply(own, root, out=result[-1])
        return real(result.reshape(-1, phi.shape[1]))

    def _forcing(self, lines: slice) -> Array:
        forcing = self.spectra.forcing[:, lines]
        return forcing[self.spectra.source] if self._distinct else forcing


class Regression:
    """The best coefficients for some poles, with a decay (outputs, any) towards zero.

    The basis is orthonormal, so the decay weighs the energy of an impulse response. Without one,
    the evidence sets it for each input's direct term and dynamics, the drifts and the transients.
    """

    def __init__(self, loss: Loss, poles: Array, decay: Array | float | None = None) -> None:
        self.loss, self.poles = loss, poles
        self.columns = columns = Columns(loss.spectra, poles)
        u, weights = loss.spectra.response, loss.weights
        self._grams, right = self._sum_grams(), columns.correlate(weights * u)
        rows, places = np.indices((columns.inputs + 1, columns.width))
        if decay is None:
            groups, totals = (2 * rows + (places > 0)).ravel(), np.sum(weights * abs(u) ** 2, 1)
            decay = np.array(
                [
                    evidence(self.gram(i), right[i], t, loss.size, groups)
                    for i, t in enumerate(totals)
                ]
            )
        self.decay = np.broadcast_to(decay, (columns.outputs, rows.size))
        self.normals = [Normal(self.gram(i), row) for i, row in enumerate(self.decay)]
        self.unknowns = self._solve(right)
        self.residual = u - columns.predict(self.unknowns)
        self.penalty = float(np.sum(self._decays() * self.unknowns**2))
        self.squares = float(np.sum(weights * abs(self.residual) ** 2))

    @property
    def order(self) -> int:
        return self.columns.width - 1

    @property
    def objective(self) -> float:
        return self.squares + self.penalty

    @property
    def worth(self) -> float:
        """The χ² that Schwarz's criterion asks of a pole, in units of the noise that is left."""
        left = min(self.squares / (self.loss.size * self.columns.outputs), 1)
        return left * np.log(self.loss.size) * (1 + self.loss.spectra.delays.size)

    @property
    def coefficients(self) -> Array:
        """G's, as (outputs, inputs, 1 + n)."""
        columns = self.columns
        return self.unknowns.reshape(columns.outputs, -1, columns.width)[:, : columns.inputs]

    @cached_property
    def freedom(self) -> Array:
        """How many numbers each output's data fix, with its share of the poles."""
        linear = np.array([normal.determined().sum() for normal in self.normals])
        return linear + self.order / len(linear)

    def gram(self, output: int) -> Gram:
        return self._grams[output].times(1 / self.loss.colour.levels[output])

    def linearised(self) -> tuple[Array, Array, list[Array]]:
        """JᵀJ and Jᵀr for the c that moves the poles to the zeros of 1 + Σ cₖ φₖ, and `halves`.

        Each rational function then changes by −Σ cₖ φₖ times itself, in the residual and in the
        penalty alike. J is the part of that which the coefficients cannot follow (Kaufman 1975).
        """
        columns, nodes = self.columns, basis.quadrature(self.poles)
        rational = self.unknowns.reshape(columns.outputs, -1, columns.width).copy()
        rational[:, columns.inputs :, 0] = 0  # the drifts
        model = columns.predict(rational)
        sums = np.sum(self.loss.weights * self.residual * model.conj(), axis=0)
        gradient = np.sum([real(phi) @ real(sums[k]) for _, k, phi, _ in columns.blocks()], axis=0)
        gram, cross = self._products(model)
        phi, decays = nodes / nodes[0], self._decays().reshape(rational.shape)[..., -1:]
        for i, (decay, parts) in enumerate(zip(decays, rational, strict=True)):
            values = parts @ nodes
            gram += real(phi * np.sum(decay * abs(values) ** 2, axis=0)) @ real(phi).T
            penalised = (real(nodes) @ real((decay * values)[:, None] * phi).mT).reshape(
                -1, len(phi)
            )
            gradient -= parts.ravel() @ penalised
            cross[i] += penalised
        gram, halves = self._eliminated(gram, cross)
        return gram[1:, 1:], gradient[1:], [half[:, 1:] for half in halves]

    def unexplained(self, signal: Array) -> Array:
        """The Gram matrix of what the regressors leave of signal × φₖ, for k = 0 … n."""
        return self._eliminated(*self._products(signal))[0]

    def _eliminated(self, gram: Array, cross: Array) -> tuple[Array, list[Array]]:
        """`halves` are L⁻¹ times each output's products of the columns with the regressors."""
        halves = [normal.half(part) for normal, part in zip(self.normals, cross, strict=True)]
        return gram - sum(half.T @ half for half in halves), halves

    def _products(self, signal: Array) -> tuple[Array, Array]:
        """Of the columns signal × φₖ with each other, and with each output's regressors."""
        columns, weights, width = self.columns, self.loss.weights, self.columns.width
        c, records = columns.inputs * width, len(columns.spectra.lengths)
        gram = np.zeros((width, width))
        cross = np.zeros((columns.outputs, c + records * width, width))
        power = np.sqrt(np.sum(weights * abs(signal) ** 2, axis=0))
        for record, lines, phi, own in columns.blocks():
            gram += (scaled := real(phi * power[lines])) @ scaled.T
            for group in self.loss.groups:
                root = np.sqrt(weights[group[0], lines])
                x = columns.weighted(group[0], lines, phi, own, root)
                for i in group:
                    level = self.loss.colour.levels[group[0]] / self.loss.colour.levels[i]
                    part = x @ real(phi * (level * root * signal[i, lines])).T
                    cross[i, :c] += part[:c]
                    cross[i, c + record * width :][:width] += part[c:]
        return gram, cross

    def _sum_grams(self) -> dict[int, Gram]:
        """For noise of level 1."""
        columns, loss, t = self.columns, self.loss, self.columns.width
        c, records = columns.inputs * t, len(loss.spectra.lengths)
        shapes = (c, c), (records, t, c), (records, t, t)
        grams = [Gram(*map(np.zeros, shapes)) for _ in loss.groups]
        for record, lines, phi, own in columns.blocks():
            for (first, *_), gram in zip(loss.groups, grams, strict=True):
                root = np.sqrt(loss.weights[first, lines] * loss.colour.levels[first])
                x = columns.weighted(first, lines, phi, own, root)
                part = x @ x.T
                gram.shared[:] += part[:c, :c]
                gram.mixed[record] += part[c:, :c]
                gram.own[record] += part[c:, c:]
        return {i: gram for group, gram in zip(loss.groups, grams, strict=True) for i in group}

    def _decays(self) -> Array:
        return np.array([normal.decay for normal in self.normals])

    def _solve(self, right: Array) -> Array:
        return np.array(
            [normal.solve(row) for normal, row in zip(self.normals, right, strict=True)]
        )


def real(values: Array) -> Array:
    """Complex values as twice as many real ones along the last axis."""
    return (values if values.strides[-1] == 16 else np.ascontiguousarray(values)).view(float)
