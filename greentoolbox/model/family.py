"""One model across a parameter."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import numpy as np
from scipy.interpolate import AAA

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError, ignoring_warnings
from greentoolbox.files import PathLike
from greentoolbox.learn.blend import Blend
from greentoolbox.learn.form import Form
from greentoolbox.learn.trust import doubts
from greentoolbox.model import interpolation, storage, summary
from greentoolbox.model.family_homogeneous import between
from greentoolbox.model.model import Model
from greentoolbox.networks.homogeneous import Homogeneous

_PROBES = 32  # on a side; they give an error to within its own uncertainty
_WAVES = 6.0  # radians across the region, at which the terms of an equation are weighed
_SCAN, _BEYOND = 25, 0.1  # values at which G is sampled for poles; and how far past the range
_FIT = 1e-6  # of the rational function through those samples; a closer one fits their errors
_DAMPED = 0.02  # of the range: a pole farther from the real axis makes no peak worth a warning
_PEAK = 3  # times the size of G at the measured values on either side, that makes a resonance
_VISIBLE = 0.01  # of the responses: an error in u_hom that is worth a warning
_NEAR = 0.5  # of the way from a resonance to the nearest measured value


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """Models of one system across a parameter, such as a frequency or a temperature.

    It is fitted to datasets at a few values of the parameter, and gives a `Model` at any value
    between them. Get one from `gt.fit_family(datasets).model` or `gt.load(path)`.

    Attributes:
        values: The values of the parameter that were measured, in increasing order.
        warnings: What was doubtful about the data or the fits, in sentences.

    Examples:
        u″ + k² u = f, measured at four wavenumbers k, has a resonance at 2π between them.

        >>> sets = {k: gt.generate(gt.operator("helmholtz", k=k), pairs=20) for k in (4, 5, 7, 8)}
        >>> family = gt.fit_family(sets, preset="fast").model  # doctest: +SKIP
        >>> np.round(family.resonances, 3)  # doctest: +SKIP
        array([6.283])
        >>> gt.equation(family.at(6)).text  # doctest: +SKIP
        "u'' + 36 u = f, u(0) = 0, u(1) = 0"
    """

    values: tuple[float, ...]
    _models: tuple[Model, ...]
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return summary.of_family(self).text()

    def _repr_html_(self) -> str:
        return summary.of_family(self).html()

    @property
    def form(self) -> str:
        """How G is written at most of the measured values; see `Model.form`."""
        names = [model.form for model in self._models]
        return max(names, key=names.count)

    def at(self, value: float) -> Model:
        """The model at one value of the parameter.

        Args:
            value: A measured value, or any other, at which the model is then interpolated.

        Returns:
            A `Model`, whose `error_estimate` includes the error of interpolation. Its `warnings`
                say if the value is near a resonance or outside the measured range.
        """
        if not isinstance(value, Real) or not np.isfinite(value):
            raise InputError(f"The parameter is {value!r}. Give one finite number.")
        if value in self.values:
            return self._models[self.values.index(value)]
        if self._rule.scale != "linear" and value * self.values[0] <= 0:
            raise InputError(
                f"The family was measured from {self.values[0]:g} to {self.values[-1]:g}, and "
                f"cannot be carried through zero to {value:g}. Add a dataset on that side."
            )
        model = self._sketched(value)
        error = self._error(value, model._form)
        homogeneous, other = (self._homogeneous(value, k) for k in (None, self._farthest(value)))
        x, noise = model.data.full()[0], max(each.homogeneous_noise for each in self._models)
        noise = float(np.hypot(noise, np.sqrt(np.mean((homogeneous(x) - other(x)) ** 2))))
        sentences = [*self.warnings, *self._cautions(value), *doubts(error)]
        if noise > _VISIBLE * max(np.sqrt(np.mean(homogeneous(x) ** 2)), np.nanstd(model.data.u)):
            sentences.append(
                f"The homogeneous solution may be off by {noise:.2g}. Add a dataset near {value:g}."
            )
        return Model(model._form, homogeneous, model.mesh, model.data, error, noise, sentences)

    @cached_property
    def resonances(self) -> tuple[float, ...]:
        """The values, in or just beyond the measured range, at which G becomes very large."""
        low, high = self.values[0], self.values[-1]
        margin = min(_BEYOND * (high - low), min(abs(low), abs(high)) / 2 or np.inf)
        # An irrational offset keeps the samples off the measured values, and off round resonances.
        shares = (np.arange(_SCAN) + 2**-0.5) / _SCAN
        scan = low - margin + (high - low + 2 * margin) * shares
        x, y, _ = self._probes
        # One random mixture of a few entries of G has all its poles.
        x, y = x[len(x) // 3 :: len(x) // 4], y[[len(y) // 3]]
        mix = np.random.default_rng(0).normal(size=self._models[0]._form.green(x, y).shape)
        with ignoring_warnings():  # of spurious poles, which the sizes below rule out
            samples = [np.vdot(mix, self._blend(v).green(x, y)) for v in scan]
            poles = AAA(scan, samples, rtol=_FIT).poles()
        poles = poles[(poles.imag >= 0) & (poles.imag < _DAMPED * (high - low))].real
        inside = np.sort(poles[(poles > low - margin) & (poles < high + margin)])
        return tuple(float(pole) for pole in inside if self._peaks(pole))

    def save(self, path: PathLike) -> None:
        """Write the family and its data to one file, which `gt.load` opens.

        Args:
            path: The file, whose name should end in .npz. An existing one is replaced.
        """
        own = {name: getattr(self, name) for name in ("values", "warnings", "resonances")}
        storage.write_family(path, [model._arrays() for model in self._models], **own)

    def _sketched(self, value: float) -> Model:
        """The kernel at a value, with all else from the nearest member, which costs nothing."""
        form = self._blend(value)
        return replace(self._models[form.nearest], _form=form, _cache={})

    def _homogeneous(self, value: float, without: int | None) -> Homogeneous:
        form = self._blend(value, without)
        weights = self._weights(replace(self._rule, sized=False), value, without)
        return between(self._models, weights, form, self._models[form.nearest])

    @cached_property
    def _probes(self) -> tuple[Array, Array, Array]:
        return self._models[0]._geometry.probes(_PROBES)

    def _sampled(self, form: Form) -> Array:
        """G as a vector whose length is its norm. A local term counts as if spread over y."""
        x, y, weights = self._probes
        values = np.sqrt(weights)[..., None, None] * form.green(x, y)
        if (local := form.local(x)) is None:
            local = 0 * values[:, 0]
        local = local / np.sqrt(len(x)) / self._models[0].mesh.volume
        return np.r_[values.ravel(), local.ravel()]

    @cached_property
    def _kernels(self) -> Array:
        return np.array([self._sampled(model._form) for model in self._models])

    @cached_property
    def _operators(self) -> bool:
        """Whether the members are equations of one kind, whose coefficients are interpolated."""
        forms = [model._form for model in self._models]
        if not all((stated := form.statement()) and stated.holds for form in forms):
            return False
        return all(form.mixed(forms, np.ones(len(forms))) for form in forms)

    @cached_property
    def _gram(self) -> Array:
        """The inner products of what is interpolated: the members' coefficients, or their G."""
        vectors = np.array([*map(self._terms, self._models)]) if self._operators else self._kernels
        return (vectors @ vectors.conj().T).real

    def _terms(self, model: Model) -> Array:
        """The coefficients at some points, each times what its derivatives do to a smooth wave."""
        stated, rates = model._statement, _WAVES / np.ptp(model.mesh.points, axis=0)
        assert stated is not None
        parts = [part[0] for part in stated.coefficients(self._probes[0])]
        factors = (
            [np.outer(rates, rates)[:, None], rates, 1]
            if stated.ends is None
            else rates ** np.arange(len(parts))
        )
        return np.concatenate([np.ravel(part * k) for part, k in zip(parts, factors, strict=True)])

    @cached_property
    def _errors(self) -> Array:
        return np.array([model.error_estimate for model in self._models])

    @cached_property
    def _rule(self) -> interpolation.Rule:
        noise = float(np.median(self._errors))
        return interpolation.choose(np.array(self.values), self._gram, noise, not self._operators)

    def _weights(self, rule: interpolation.Rule, value: float, without: int | None) -> Array:
        known = np.array(self.values), self._gram, value
        return rule.weights(*known) if without is None else rule.without(without, *known)

    def _blend(self, value: float, without: int | None = None) -> Blend:
        forms = tuple(model._form for model in self._models)
        weights = self._weights(self._rule, value, without)
        return Blend(forms, weights, int(self._distances(value).argmin()), self._operators)

    def _distances(self, value: float) -> Array:
        return abs(np.array(self.values) - value)

    def _farthest(self, value: float) -> int:
        return int(self._distances(value).argmax())

    def _error(self, value: float, form: Form) -> float:
        """The change in G when the farthest value is left out, and the members' own errors."""
        own, other = self._sampled(form), self._sampled(self._blend(value, self._farthest(value)))
        size = np.linalg.norm(own)
        # An error in an operator grows with its inverse. One in a kernel stays as it is.
        growth = (size / np.linalg.norm(self._kernels, axis=1)) ** (1 if self._operators else -1)
        inherited = np.linalg.norm(self._blend(value).weights * self._errors * growth)
        return float(np.hypot(np.linalg.norm(own - other) / size, inherited))

    def _peaks(self, value: float) -> bool:
        """Whether G is far larger there than at a measured value nearby."""
        beside = np.argsort(self._distances(value))[:2]
        size = np.linalg.norm(self._sampled(self._blend(value)))
        return bool(size > _PEAK * np.linalg.norm(self._kernels[beside], axis=1).min())

    def _cautions(self, value: float) -> Iterator[str]:
        low, high = self.values[0], self.values[-1]
        if not low < value < high:
            yield (
                f"The value {value:g} is outside the measured range, {low:g} to {high:g}, so this "
                "model is an extrapolation. Add a dataset near it."
            )
        for resonance in self.resonances:
            if abs(value - resonance) < _NEAR * self._distances(resonance).min():
                yield (
                    f"The value {value:g} is near a resonance at {resonance:.5g}, where G is large "
                    "and small errors grow."
                )
