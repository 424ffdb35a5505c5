"""An equation L u = f with its conditions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import (
    Array,
    Function,
    full_field,
    full_points,
    natural_field,
    natural_kernel,
    natural_points,
)
from greentoolbox.errors import InputError, PluginError, SolverError
from greentoolbox.geometry.choice import geometry_of
from greentoolbox.problem.component import Component, label
from greentoolbox.problem.domain import Domain
from greentoolbox.problem.kernel import Kernel


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How an operator is best probed. `None` leaves a choice to `generate`."""

    kernel: Kernel | None = None
    pairs: int | None = None
    sensors: int | None = None
    forcing_points: int | None = None
    envelope: Function | None = None
    """Multiplies every forcing."""
    grading: Function | None = None
    """In 1D, a smooth increasing map of [0, 1] onto the interval. Sensors and forcing points are
    evenly spaced, and the forcing is stationary, in its argument."""


class Operator(Component):
    """Subclasses give `domain` and `responses`, and `exact_green` if they know it."""

    inputs: ClassVar[int] = 1
    outputs: ClassVar[int] = 1
    linear: ClassVar[bool] = True
    complex_valued: ClassVar[bool] = False
    time_axis: ClassVar[int | None] = None
    """The coordinate of the domain that is time, if one is."""

    if TYPE_CHECKING:

        @property
        def domain(self) -> Domain: ...

    def responses(self, forcing: Function, x: Array) -> Array:
        """Solve for N forcings at once, giving (N, len(x), outputs).

        `forcing` maps n points to (N, n, inputs). Points are (n,) in 1D and (n, d) otherwise.
        """
        raise PluginError(
            f"{label(self)} has no solver. Give it a method responses(forcing, x), or derive it "
            "from a base class in greentoolbox.solvers.spectral or greentoolbox.solvers.fem."
        )

    def boundary_responses(self, values: Function, x: Array) -> Array:
        """What is added to the responses, (N, len(x), outputs), by adding to u where it `is_held`.

        `values` maps n points of the boundary to (N, n, outputs).
        """
        raise NotImplementedError

    def is_held(self, points: Array) -> Array:
        """At which of these points of the boundary `boundary_responses` can impose u."""
        return np.zeros(len(points), bool)

    def exact_green(self, x: Array, y: Array) -> Array:
        """The closed form, for x of shape (n, 1) and y (1, m); points in 2D and 3D add an axis."""
        raise NotImplementedError

    def numerical_green(self, x: Array, y: Array) -> Array:
        """The solver's kernel (len(x), len(y), outputs, inputs), linearised if need be."""
        raise SolverError(
            f"{label(self)} has no reference kernel. "
            "Give it an exact_green or a numerical_green method."
        )

    def local(self, x: Array) -> Array | None:
        """c(x), if the kernel holds a term c(x) δ(x − y) that `green` leaves out."""
        return None

    def sampling(self) -> Sampling:
        """Forcing and points that resolve this operator's kernel."""
        return Sampling()

    @classmethod
    def has_closed_form(cls) -> bool:
        return cls.exact_green is not Operator.exact_green

    @property
    def reference(self) -> str | None:
        """Where `green` comes from: "closed-form", "numerical" or nowhere."""
        if self.has_closed_form():
            return "closed-form"
        numerical = type(self).numerical_green is not Operator.numerical_green
        return "numerical" if numerical else None

    def solve(self, forcing: Function, x: ArrayLike) -> Array:
        """The response at x to a forcing, which maps points to values. N forcings give N."""
        if not callable(forcing):
            raise InputError("The forcing must be a function of the points, such as np.sin.")
        batch = False

        def sampled(points: Array) -> Array:
            nonlocal batch
            values, batch = full_field(forcing(points), len(points), self.inputs, "The forcing")
            return values

        u = natural_field(checked_responses(self, sampled, self._points(x, "x")))
        return u if batch else u[0]

    def homogeneous(self, x: ArrayLike) -> Array:
        """The response at x to no forcing."""
        return self.solve(lambda _: 0.0, x)

    def green(self, x: ArrayLike, y: ArrayLike) -> Array:
        """G as (len(x), len(y)); a system adds (outputs, inputs)."""
        x, y = self._points(x, "x"), self._points(y, "y")
        if not self.has_closed_form():
            return natural_kernel(self.numerical_green(x, y))
        with np.errstate(divide="ignore", invalid="ignore"):
            green = np.asarray(self.exact_green(x[:, None], y[None, :]))
        shape = (len(x), len(y), self.outputs, self.inputs)
        wanted = shape[:2] if shape[2:] == (1, 1) else shape
        if green.shape != wanted:
            raise PluginError(
                f"{label(self)}.exact_green gave shape {green.shape} for x of shape "
                f"{x[:, None].shape} and y of shape {y[None, :].shape}. It must give {wanted}."
            )
        return green

    def _points(self, points: ArrayLike, name: str) -> Array:
        return natural_points(full_points(points, _domain(self).dimension, name))


def checked_responses(operator: Operator, forcing: Function, x: Array) -> Array:
    """`operator.responses`, held to its contract."""
    pairs = None

    def counted(points: Array) -> Array:
        nonlocal pairs
        values = forcing(points)
        pairs = len(values)
        return values

    u = np.asarray(operator.responses(counted, x))
    if pairs is None:
        raise PluginError(f"{label(operator)}.responses never evaluates its forcing. It must.")
    if u.shape != (pairs, len(x), operator.outputs):
        raise PluginError(
            f"{label(operator)}.responses gave shape {u.shape}. It must give "
            f"(pairs, points, outputs), here {(pairs, len(x), operator.outputs)}."
        )
    if not np.isfinite(u).all():
        raise SolverError(
            f"The solver of {label(operator)} gave NaN or infinity. "
            "Check its parameters and the forcing."
        )
    return u


def checked_sampling(operator: Operator) -> Sampling:
    """`operator.sampling()`, held to its contract."""
    domain, sampling = _domain(operator), operator.sampling()
    if not isinstance(sampling, Sampling) or not isinstance(sampling.kernel, Kernel | None):
        raise PluginError(
            f"{label(operator)}.sampling must return a Sampling whose kernel is None or a Kernel, "
            'such as gt.Sampling(kernel=gt.kernel("se", length_scale=0.01)).'
        )
    if sampling.grading is not None and not geometry_of(domain.region()).admits(sampling.grading):
        raise PluginError(
            f"The grading of {label(operator)} must be an increasing map of [0, 1] "
            "onto its domain, which must be an interval."
        )
    return sampling


def _domain(operator: Operator) -> Domain:
    given = hasattr(type(operator), "domain") or "domain" in vars(operator)
    if not (given and isinstance(operator.domain, Domain)):
        found = f"the domain {operator.domain!r}" if given else "no domain"
        raise PluginError(
            f"{label(operator)} has {found}. "
            'Give a Domain, such as domain = gt.Interval(0, 1) or gt.domain("disk").'
        )
    return operator.domain
