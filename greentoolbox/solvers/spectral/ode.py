"""The base class of operators that the spectral solver solves. SciPy is imported only to solve."""

import dataclasses
import inspect
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from greentoolbox.arrays import Array, Function, full_field
from greentoolbox.errors import InputError, PluginError
from greentoolbox.problem.component import label
from greentoolbox.problem.domain import Interval
from greentoolbox.solvers.spectral.panels import Solution
from greentoolbox.solvers.spectral.problem import Problem
from greentoolbox.solvers.spectral.refine import coefficients_about
from greentoolbox.solvers.spelling import SpellChecked

_SLACK = 1e-7  # points stored in single precision overshoot the ends by this much of the length
# What a subclass may define, each with other words that might be tried for it.
_METHODS = {
    "conditions": "boundary_conditions boundary_condition wall_conditions boundary_value bcs",
    "breaks": "breakpoints",
    "guess": "initial_guess",
}


class ODE(SpellChecked):
    """An ordinary differential equation L u = f on an interval, as an `Operator`.

    Subclass it, and define `equation(self, x, u)` to return L u. There x is an array of points (n,)
    and u is a `Field`. A system takes one more argument for each unknown, and returns one
    expression for each. The equation may be nonlinear or complex. Unless you define `conditions`,
    u is zero at both ends. Each annotated attribute of the subclass is a parameter.

    The subclass then has `solve`, `green` and `homogeneous`, and can be given to `generate` and
    `run`.

    Args:
        interval: The two ends. A subclass may set its own default.

    Examples:
        A cooling fin, held at 1 at its root and insulated at its tip, where u is 1 / cosh 2m:

        >>> from greentoolbox.solvers.spectral import ODE
        >>> class Fin(ODE):
        ...     interval = (0, 2)
        ...     m: float = 3.0
        ...
        ...     def equation(self, x, u):
        ...         return -u.diff(2) + self.m**2 * u
        ...
        ...     def conditions(self, u):
        ...         return [u(0) == 1, u.diff()(2) == 0]
        >>> Fin(m=1).homogeneous([0, 2]).round(4)
        array([1.    , 0.2658])

        A system of two equations:

        >>> class Coupled(ODE):
        ...     def equation(self, x, u, v):
        ...         return u.diff(2) - v, v.diff(2) + x * u
        >>> Coupled().green([0.2], [0.7]).shape
        (1, 1, 2, 2)
    """

    interval: tuple[float, float] = dataclasses.field(default=(0.0, 1.0), kw_only=True)
    _solver_methods = _METHODS

    if TYPE_CHECKING:
        # The number of arguments is the subclass's to choose.
        @property
        def equation(self) -> Callable[..., Any]: ...

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "domain" in vars(cls):
            raise PluginError(
                f"{cls.__name__} is an ODE, so its domain comes from `interval`. "
                "Replace `domain` by a line such as interval = (0, 1)."
            )
        if "equation" in vars(cls):
            arguments = inspect.signature(vars(cls)["equation"]).parameters.values()
            required = [a for a in arguments if a.default is a.empty and a.kind < a.VAR_POSITIONAL]
            cls.inputs = cls.outputs = len(required) - 2

    def conditions(self, *unknowns: Any, **_: Any) -> Any:
        """State the boundary conditions. By default every unknown is zero at both ends.

        Args:
            *unknowns: A `Field` for each unknown. For one, define `conditions(self, u)`.

        Returns:
            A list of `Condition`, as many as the orders of the unknowns add up to.
        """
        return [u(end) == 0 for u in unknowns for end in self.interval]

    def breaks(self) -> Sequence[float]:
        """Say where the coefficients jump. The solver finds such points unaided, but more slowly.

        Returns:
            Points inside the interval. By default there are none.
        """
        return ()

    def guess(self, x: Array) -> Any:
        """Say where Newton's method starts on a nonlinear equation. By default, at zero.

        Args:
            x: Points, (n,).

        Returns:
            Smooth values near the solution: (n,), or (n, unknowns) for a system.
        """
        return 0.0

    @property
    def domain(self) -> Interval:
        """The `interval`, as a `Domain`."""
        try:
            a, b = map(float, self.interval)
        except (TypeError, ValueError):
            a = b = np.nan
        if not -np.inf < a < b < np.inf:
            raise InputError(
                f"The interval of {label(self)} is {self.interval!r}. "
                "Give two numbers, the lower first."
            )
        return Interval(a, b)

    @property
    def linear(self) -> bool:  # type: ignore[override]
        """Whether the equation is linear, which is read off `equation`."""
        return self._problem.linear

    @property
    def complex_valued(self) -> bool:  # type: ignore[override]
        """Whether the equation or its conditions hold a complex number."""
        return self._problem.complex_valued

    def responses(self, forcing: Function, x: Array) -> Array:
        """`Operator.responses`, by Chebyshev collocation."""
        self._check_inside(x, "x")
        solution = self._solve(forcing)
        return solution.at(x, [(c, 0) for c in range(self.outputs)]).transpose(2, 0, 1)

    def boundary_responses(self, values: Function, x: Array) -> Array:
        """`Operator.boundary_responses`, for the ends at which u is held."""
        from greentoolbox.solvers.spectral.solve import solve

        def nothing(points: Array) -> Array:
            return np.zeros((1, len(points), self.inputs))

        ends, total = np.array([self.domain.a, self.domain.b]), np.zeros(())
        ends, wanted = ends[self.is_held(ends)], [(c, 0) for c in range(self.outputs)]
        for k, c in np.ndindex(len(ends), self.outputs):
            raised = solve(self._problem.raised(c, ends[k]), nothing).at(x, wanted)
            unit = (raised - self._unforced.at(x, wanted))[..., 0]
            total = total + np.multiply.outer(values(ends)[:, k, c], unit)
        return total

    def is_held(self, points: Array) -> Array:
        """`Operator.is_held`: true at an end where a linear equation has every unknown given."""
        unknowns = range(self.outputs)
        return np.array(
            [self.linear and all(self._problem.holding(c, p) for c in unknowns) for p in points]
        )

    def numerical_green(self, x: Array, y: Array) -> Array:
        """`Operator.numerical_green`. A nonlinear equation is linearised about u_hom."""
        from greentoolbox.solvers.spectral.green import green

        self._check_inside(x, "x")
        self._check_inside(y, "y")
        return green(self._problem, self._coefficients(), self._unforced.panels.edges, x, y)

    def local(self, x: Array) -> Array | None:
        """`Operator.local`: 1 / a(x) for an equation a(x) u = f with no derivative, else None."""
        if self._problem.state:
            return None
        return 1 / self._coefficients()(np.ravel(x))[:, 0, 0]

    @cached_property
    def _problem(self) -> Problem:
        if not hasattr(self, "equation") or self.outputs < 1:
            raise PluginError(
                f"{label(self)} needs a method equation(self, x, u) that returns L u, "
                "such as u.diff(2) + x * u."
            )
        try:
            inspect.signature(self.conditions).bind(*range(self.outputs))
        except TypeError:
            raise PluginError(
                f"{label(self)}.conditions must take the {self.outputs} unknown(s) of its equation "
                "and no x, as in conditions(self, u)."
            ) from None
        ends = (self.domain.a, self.domain.b)
        return Problem(
            label(self), ends, self.outputs, self.equation, self.conditions, self.breaks()
        )

    @cached_property
    def _unforced(self) -> Solution:
        return self._solve(lambda x: np.zeros((1, len(x), self.inputs)))

    def _solve(self, forcing: Function) -> Solution:
        from greentoolbox.solvers.spectral.solve import interpolate, solve

        if self.linear or type(self).guess is ODE.guess:
            return solve(self._problem, forcing)

        def guess(x: Array) -> Array:
            return full_field(self.guess(x), len(x), self.outputs, "The guess")[0]

        return solve(self._problem, forcing, interpolate(self._problem, guess))

    def _coefficients(self) -> Function:
        return partial(coefficients_about, self._problem, None if self.linear else self._unforced)

    def _check_inside(self, points: Array, name: str) -> None:
        a, b = self._problem.a, self._problem.b
        slack = _SLACK * (b - a)
        if np.iscomplexobj(points) or np.any((points < a - slack) | (points > b + slack)):
            raise InputError(
                f"{name} has points outside [{a:g}, {b:g}], the interval of {label(self)}. "
                "Give points inside it."
            )

    def __getstate__(self) -> dict[str, Any]:
        # The cached problem may hold functions that cannot be sent to another process.
        return {k: v for k, v in vars(self).items() if k not in ("_problem", "_unforced")}
