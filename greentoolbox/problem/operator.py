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
    """The forcing and the points that an operator needs for its Green's function to be learned.

    `Operator.sampling` returns one. What it leaves as None gets the default of `generate`, and
    options that are given to `generate` come first. Each argument becomes an attribute.

    Args:
        kernel: The covariance of the forcing. Thin layers in G need a short length scale.
        pairs: How many forcings to solve for.
        sensors: How many points the response is measured at.
        forcing_points: How many points the forcing is recorded at. Allow four to a length scale.
        envelope: A function from n points to values (n,), which multiplies every forcing.
        grading: In 1D, a smooth increasing function that maps [0, 1] onto the interval. Where it is
            flat the points crowd together, and the forcing varies faster in proportion.

    Examples:
        >>> from greentoolbox.solvers.spectral import ODE
        >>> class ThinLayers(ODE):
        ...     def equation(self, x, u):
        ...         return -u.diff(2) + 50**2 * u
        ...
        ...     def sampling(self):
        ...         fine = gt.kernel("se", length_scale=0.01)
        ...         return gt.Sampling(kernel=fine, forcing_points=500, pairs=200)
        >>> gt.generate(ThinLayers()).f.shape
        (200, 500)
    """

    kernel: Kernel | None = None
    pairs: int | None = None
    sensors: int | None = None
    forcing_points: int | None = None
    envelope: Function | None = None
    grading: Function | None = None


class Operator(Component):
    """An equation L u = f with its boundary conditions, and a way to solve it.

    Get a built-in one with `operator`, and use its `solve`, `green` and `homogeneous`. To write
    your own, subclass `solvers.spectral.ODE` or a class of `solvers.fem`, which bring a solver. If
    you have a solver already, subclass this and define `domain` and `responses`. Each annotated
    attribute of a subclass is a parameter, which its constructor takes.

    In every method, n points are an array (n,) in 1D, and (n, d) in 2D and 3D.

    Attributes:
        domain: The `Domain` in which the equation holds.
        inputs: The number of components of f.
        outputs: The number of components of u.
        linear: Whether the equation is linear.
        complex_valued: Whether it is complex, and so should be given complex forcing.
        time_axis: Which coordinate of the domain is time, counting from 0, if one is.
        name: What `operator` and the command line call it. Only a plugin's operator needs one.
        description: One line for `greentoolbox list`.

    Examples:
        A string, −u″ = f, under a uniform load and under a point load at its middle:

        >>> string = gt.operator("laplace")
        >>> string.solve(lambda x: 1.0, [0.25, 0.5]).round(5)
        array([0.09375, 0.125  ])
        >>> string.green([0.25, 0.5], [0.5])
        array([[0.125],
               [0.25 ]])

        Your own solver, for u′ = f with u(0) = 0:

        >>> class Integral(gt.Operator):
        ...     domain = gt.Interval(0, 1)
        ...
        ...     def responses(self, forcing, x):
        ...         t, w = np.polynomial.legendre.leggauss(80)
        ...         return np.stack([b / 2 * w @ forcing(b * (t + 1) / 2) for b in x], axis=1)
        >>> Integral().solve(np.cos, [np.pi / 6]).round(6)
        array([0.5])
    """

    inputs: ClassVar[int] = 1
    outputs: ClassVar[int] = 1
    linear: ClassVar[bool] = True
    complex_valued: ClassVar[bool] = False
    time_axis: ClassVar[int | None] = None

    if TYPE_CHECKING:

        @property
        def domain(self) -> Domain: ...

    def responses(self, forcing: Function, x: Array) -> Array:
        """Solve for N forcings at once. A subclass with its own solver defines this.

        Args:
            forcing: A function that maps any m points to all the forcings there, (N, m, inputs).
            x: The n points at which the responses are wanted.

        Returns:
            The responses, (N, n, outputs).
        """
        raise PluginError(
            f"{label(self)} has no solver. Give it a method responses(forcing, x), or derive it "
            "from a base class in greentoolbox.solvers.spectral or greentoolbox.solvers.fem."
        )

    def boundary_responses(self, values: Function, x: Array) -> Array:
        """Solve for N changes in the values of u on the boundary, with no forcing.

        Define this and `is_held` to let `generate` drive the boundary.

        Args:
            values: A function that maps any m points of the boundary to what is added to u there,
                (N, m, outputs). It counts only where u `is_held`.
            x: The n points at which the responses are wanted.

        Returns:
            What each change adds to the response, (N, n, outputs).
        """
        raise NotImplementedError

    def is_held(self, points: Array) -> Array:
        """Tell where the boundary conditions fix the value of u. By default, nowhere.

        Args:
            points: n points of the boundary.

        Returns:
            For each, whether `boundary_responses` can impose a value there, (n,).
        """
        return np.zeros(len(points), bool)

    def exact_green(self, x: Array, y: Array) -> Array:
        """The formula for G(x, y). Define it if you know it, and call `green` to evaluate it.

        Args:
            x: Points of the response, as a column: (n, 1) in 1D, and otherwise (n, 1, d).
            y: Points of the source, as a row: (1, m), or (1, m, d).

        Returns:
            G as (n, m), or (n, m, outputs, inputs) for a system.
        """
        raise NotImplementedError

    def numerical_green(self, x: Array, y: Array) -> Array:
        """G(x, y) as the solver computes it. `green` uses it if there is no `exact_green`.

        Args:
            x: n points of the response.
            y: m points of the source.

        Returns:
            G as (n, m, outputs, inputs). For a nonlinear equation it is that of small forcing.
        """
        raise SolverError(
            f"{label(self)} has no reference kernel. "
            "Give it an exact_green or a numerical_green method."
        )

    def local(self, x: Array) -> Array | None:
        """The part of the response that is proportional to the forcing at the same point.

        Args:
            x: n points.

        Returns:
            c(x) as (n,), if the kernel holds a term c(x) δ(x − y), which `green` leaves out.
                Otherwise None.
        """
        return None

    def sampling(self) -> Sampling:
        """Say what forcing and points `generate` should use for this operator.

        Returns:
            A `Sampling`. By default it leaves every choice open.
        """
        return Sampling()

    @classmethod
    def has_closed_form(cls) -> bool:
        """Tell whether there is a formula for G.

        Returns:
            True if the class defines `exact_green`.
        """
        return cls.exact_green is not Operator.exact_green

    @property
    def reference(self) -> str | None:
        """Where `green` comes from: "closed-form" or "numerical", or None if there is no G."""
        if self.has_closed_form():
            return "closed-form"
        numerical = type(self).numerical_green is not Operator.numerical_green
        return "numerical" if numerical else None

    def solve(self, forcing: Function, x: ArrayLike) -> Array:
        """Solve the equation for a forcing.

        Args:
            forcing: A function, such as `np.sin`, that maps m points to a constant, to values (m,),
                or to (m, inputs) for a system. With a first axis of length N it gives N forcings.
            x: The n points at which the response is wanted.

        Returns:
            u as (n,), or (n, outputs) for a system. N forcings add a first axis of length N.
        """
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
        """Solve the equation with no forcing, so that only its boundary values act.

        Args:
            x: n points.

        Returns:
            u_hom as (n,), or (n, outputs) for a system.
        """
        return self.solve(lambda _: 0.0, x)

    def green(self, x: ArrayLike, y: ArrayLike) -> Array:
        """The Green's function G(x, y): what a unit point source at y adds to the response at x.

        Args:
            x: n points of the response.
            y: m points of the source.

        Returns:
            G as (n, m), or (n, m, outputs, inputs) for a system.
        """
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
