"""What the analyses return. Arrays are in the natural layout and in the user's units."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, full_points
from greentoolbox.errors import InputError
from greentoolbox.geometry.mesh import Mesh

Kind = Literal["jump", "layer", "kink", "unresolved"]


def _plain(value: Any) -> Any:
    """`value` as strict JSON: complex numbers are {"real", "imag"}, and non-finite ones null."""
    if is_dataclass(value):
        # A field marked repr=False is a large array, for figures alone.
        kept = [part.name for part in fields(value) if part.repr]
        return {name: _plain(getattr(value, name)) for name in kept}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return {"real": _plain(value.real), "imag": _plain(value.imag)}
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


@dataclass(frozen=True)
class Claim:
    """A yes-or-no statement about the system, with the evidence for it.

    True means that the model has the property to within `residual`. A real departure that is
    smaller than the model's own error goes unseen.

    Attributes:
        holds: True, False, or None if the model is not accurate enough to tell.
        residual: By how much the model misses the property, as a fraction: 0 is exactly right.
        tolerance: The largest such miss that the model's own error could explain.
        sentence: The verdict and these two numbers, in words.

    Examples:
        >>> claim = gt.symmetries(model).self_adjoint
        >>> claim.holds, claim.residual < claim.tolerance
        (True, True)
        >>> claim.sentence
        'The operator is self-adjoint (off by ...%; errors could explain ...%).'
    """

    holds: bool | None
    residual: float
    tolerance: float
    sentence: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Result:
    sentences: tuple[str, ...]
    """The result in plain words."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.sentences)}>"

    def as_dict(self) -> dict[str, Any]:
        """The result as dictionaries, lists and numbers that `json.dump` can write.

        Returns:
            The attributes, without the large arrays that only figures need. A complex number
                becomes `{"real": ..., "imag": ...}`, and infinity or NaN becomes None.
        """
        return _plain(self)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Spectrum(_Result):
    """The leading eigenvalues and singular values of G, with the largest first.

    `Model.eig` and `Model.svd` explain them, and give more of them, at any points.

    Attributes:
        sentences: The result in words.
        eigenvalues: (k,), perhaps complex, with k up to 50. Empty if G is causal, or if f and u
            have different numbers of components.
        operator_eigenvalues: (k,): their reciprocals, which belong to the differential operator.
        singular_values: (k,): the gains from forcing to response.
        resolved: How many singular values are more than three times `floor`, and so are surely
            the system's. Later ones are often good too.
        floor: The most by which the estimated error of G could move a singular value.
        x: The points of `modes`, `left` and `right`: (n,) and increasing in 1D, else (n, d).
        modes: Up to six eigenfunctions, (m, n) or (m, n, components). None without eigenvalues.
        left: Likewise, the shapes of the responses that go with the first singular values.
        right: Likewise, the shapes of the forcings that cause them.

    Examples:
        >>> spectrum = gt.inspect(model).spectrum
        >>> (spectrum.operator_eigenvalues[:3] / np.pi**2).round()
        array([1., 4., 9.])
    """

    eigenvalues: Array
    operator_eigenvalues: Array
    singular_values: Array
    resolved: int
    floor: float
    x: Array = field(repr=False)
    modes: Array | None = field(default=None, repr=False)
    left: Array = field(repr=False)
    right: Array = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Symmetries(_Result):
    """The symmetries of G. A claim is None where it has no meaning, as rotation on an interval.

    Attributes:
        sentences: Every claim in words.
        self_adjoint: That G(x, y) is the complex conjugate of G(y, x), so that source and sensor
            may change places. In a system Gᵢⱼ and Gⱼᵢ may differ by a factor, as units make one.
        reciprocal: For complex data, that G(x, y) = G(y, x) without conjugation.
        reflection: That G is unchanged, up to sign, in a mirror through the region's middle.
        translation: That G(x + h, y + h) = G(x, y). Walls spoil this even in a uniform medium.
        rotation: That G is unchanged by rotation about the centre of a disk, ring or ball.
        coupling: For a system, `coupling[i][j]` claims that component j of f drives component i
            of u. Its `residual` is that entry's share of the response.

    Examples:
        >>> found = gt.symmetries(model)
        >>> found.self_adjoint.holds, found.rotation
        (True, None)
    """

    self_adjoint: Claim | None
    reciprocal: Claim | None = None
    reflection: Claim | None
    translation: Claim | None
    rotation: Claim | None
    coupling: tuple[tuple[Claim, ...], ...] | None


@dataclass(frozen=True, kw_only=True)
class Condition:
    """A condition α u + β u′ = value that every response obeys at one point of an interval.

    Attributes:
        kind: "dirichlet" if u is fixed, "neumann" if u′ is, "robin" if a mixture of them is, and
            "clamped" if both are; α, β and `value` then describe u. It is "none" if no such
            condition holds, and "unknown" if the model cannot tell.
        point: The value of x.
        component: Which component of u obeys it, counting from 0.
        alpha: α, or None without a condition.
        beta: β, likewise.
        value: The right side. It is None also where u differs on the two sides of the point, or
            too few sensors show it.
        residual: By how much the model misses the condition, as a fraction.
        tolerance: The largest such miss that the model's own error could explain.
        text: The condition as a formula, such as "u(0) = 1".

    Examples:
        >>> left, right = gt.constraints(model).ends
        >>> right.kind, right.text
        ('dirichlet', 'u(1) = 0')
    """

    kind: Literal["dirichlet", "neumann", "robin", "clamped", "none", "unknown"]
    point: float
    component: int
    alpha: complex | None = None
    beta: complex | None = None
    value: complex | None = None
    residual: float
    tolerance: float
    text: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Constraints(_Result):
    """What every response obeys, whatever the forcing.

    Attributes:
        sentences: All that was tested, in words.
        text: The conditions that hold, such as "u(0) = 1, u'(1) = 0". None if there are none.
        ends: In 1D, the conditions at the left and right ends, for each component in turn.
        interior: In 1D, the points inside at which u is held, as by a support.
        periodic: In 1D, the claim that the responses are periodic.
        boundary: In 2D and 3D, the claim that u is held on the whole boundary.
        integrals: For each component, the claim that ∫ u is the same for every forcing.
        integral_values: For each component, that integral, or None if it is not conserved.

    Examples:
        >>> found = gt.constraints(model)
        >>> [end.kind for end in found.ends], found.periodic.holds
        (['dirichlet', 'dirichlet'], False)
    """

    text: str | None = None
    ends: tuple[Condition, ...] = ()
    interior: tuple[Condition, ...] = ()
    periodic: Claim | None = None
    boundary: Claim | None = None
    integrals: tuple[Claim, ...] = ()
    integral_values: tuple[complex | None, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Feature:
    """A place where the homogeneous solution is not smooth.

    Attributes:
        kind: A "jump" happens between two sensors, and a "layer" is a steep change that several
            resolve. At a "kink" u is continuous, and its first or second derivative is not.
            "unresolved" is a sharp change of which the sensors show too little to name it.
        location: The value of x.
        width: The distance of the nearest pole from the real axis, in the units of x.
        poles: How many poles cluster here.
        component: Which component of u has it, counting from 0.
        residual: By how much u_hom departs from a smooth curve here, over its standard deviation.
        tolerance: The largest such departure that noise, or the shape of u_hom nearby, explains.

    Examples:
        >>> shock = gt.run("viscous-shock", preset="fast").model  # doctest: +SKIP
        >>> feature = gt.singularities(shock).features[0]  # doctest: +SKIP
        >>> feature.kind, abs(feature.location) < 0.01  # doctest: +SKIP
        ('layer', True)
    """

    kind: Kind
    location: float
    width: float
    poles: int
    component: int
    residual: float
    tolerance: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Singularities(_Result):
    """The sharp features of the homogeneous solution in 1D, and its poles at complex x.

    Attributes:
        sentences: The result in words.
        smooth: Whether u_hom has no sharp feature. None if the model cannot tell, or is not in 1D.
        features: Its jumps, layers and kinks.
        poles: (p,): the complex poles near the interval, of all components.
        z: A grid (rows, columns) of complex x, in which both parts increase. None in 2D and 3D,
            for complex data, and where u_hom is zero.
        portrait: u_hom at `z`, (rows, columns) or (rows, columns, outputs). None if `z` is.

    Examples:
        >>> found = gt.singularities(model)
        >>> found.smooth, found.features
        (True, ())
    """

    smooth: bool | None
    features: tuple[Feature, ...]
    poles: Array
    z: Array | None = field(default=None, repr=False)
    portrait: Array | None = field(default=None, repr=False)


def pick(coefficients: Sequence[Array], entry: tuple[int, ...]) -> Array:
    """(n,): one entry of one of some coefficients (n, ...)."""
    return np.moveaxis(coefficients[entry[0]], 0, -1)[entry[1:]]


@dataclass(frozen=True, eq=False)
class Term:
    """One coefficient of an equation. The truth should lie within `value` ± `error`.

    Attributes:
        name: In 1D, "c", "b", "a", "a3" or "a4", for u and its first four derivatives. In 2D and
            3D, "a" in an isotropic medium and otherwise "A11", "A12" and so on; "b1", "b2" and
            "b3"; and "c". "d" and "m" go with ∂ₜu and ∂ₜ²u, and "μ" and "λ" are Lamé's moduli.
            In a system, "c[1,2]" takes u₂ into the first equation.
        constant: Whether it is the same everywhere.
        value: A number if it is constant, and otherwise (n,) values at the equation's `x`.
        error: The half-width of its error band, in the same shape: three standard errors, and
            what the method could have missed.
        entry: Its index in the equation's coefficients, which figures use.
        sign: 1, or −1 if it is the negative of that entry.

    Examples:
        >>> (term,) = gt.equation(model).terms
        >>> term.name, term.constant, round(term.value, 1)
        ('a', True, -1.0)
    """

    name: str
    constant: bool
    value: Any
    error: Any
    entry: tuple[int, ...] = field(repr=False)
    sign: int = field(default=1, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Wall:
    """A piece of the boundary of a 2D or 3D region, and the condition that holds on it.

    On a wall where u is not held, n·A∇u + β u is the same for every forcing. Here n is the
    outward normal, and A is that of the `Equation`. Each tuple has an entry for each component.

    Attributes:
        name: Such as "x₂ = 1".
        point: (d,): a point near its middle.
        kinds: "dirichlet" if u is held, "neumann" if its flux is, "robin" if a mixture of them
            is, and "unknown" if the model cannot tell.
        beta: β, or None where u is held or the condition is unknown.
        beta_error: The half-width of the error band of β.
        text: The condition, such as "∂u/∂n = 0". Empty if it is unknown.
        facets: (m, d, d): the corners of the m segments or triangles that make it up.

    Examples:
        >>> disk = gt.run("poisson-disk", preset="fast", form="equation").model  # doctest: +SKIP
        >>> [(wall.name, wall.text) for wall in gt.equation(disk).walls]  # doctest: +SKIP
        [('the whole boundary', 'u = 0')]
    """

    name: str
    point: Array
    kinds: tuple[Literal["dirichlet", "neumann", "robin", "unknown"], ...]
    beta: tuple[complex | None, ...]
    beta_error: tuple[float | None, ...]
    text: str
    facets: Array = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Equation(_Result):
    """The differential equation that a model obeys.

    In 1D it is … + a u″ + b u′ + c u = f, up to order four. In 2D and 3D it is
    ∇·(A∇u) + b·∇u + c u = f. Unless `found` is True, the attributes that describe it are None
    or empty.

    Attributes:
        sentences: The result in words.
        found: True; False if no such equation fits; or None if the model cannot tell.
        order: That of the highest derivative.
        text: The equation and its conditions, rounded as far as the fit allows. In 1D it is None
            unless every coefficient is a short polynomial.
        residual: By how much the equation misses the responses, as a fraction.
        tolerance: The largest such miss that noise and the model's own error could explain.
        x: The points at which varying terms are given: (201,) in 1D, and otherwise (400, d), or
            None if no term varies.
        a: In 1D, the coefficient of u″ at `x`: (201,), or (201, equations, components).
        b: In 1D, likewise that of u′.
        c: In 1D, likewise that of u.
        terms: Each coefficient that is not zero, with its error.
        walls: In 2D and 3D, the pieces of the boundary, with their conditions.
        time_axis: The coordinate that is time, if one is. A and b then hold the terms in ∂ₜ²u
            and ∂ₜu too.
        potential: V at `x`, if this is a Schrödinger equation ±(−h² u″ + V u) = f whose V varies.
        energies: (k,): then the lowest eigenvalues of −h² u″ + V u.
        states: (k, 201): their real eigenfunctions at `x`.
        mesh: The region.

    Examples:
        >>> found = gt.equation(model)
        >>> found.text
        "-...u'' = f, u(0) = 0, u(1) = 0"
        >>> a, b, c = found.coefficients([0.5])
        >>> da, db, dc = found.errors([0.5])
        >>> print(abs(a + 1) < da)
        [ True]
    """

    found: bool | None
    order: int | None = None
    text: str | None = None
    residual: float | None = None
    tolerance: float | None = None
    x: Array | None = None
    a: Array | None = None
    b: Array | None = None
    c: Array | None = None
    terms: tuple[Term, ...] = ()
    walls: tuple[Wall, ...] = ()
    time_axis: int | None = None
    potential: Array | None = None
    energies: Array | None = None
    states: Array | None = field(default=None, repr=False)
    mesh: Mesh | None = field(default=None, repr=False)
    _bands: Callable[[Array], Sequence[Sequence[Array]]] | None = field(default=None, repr=False)

    def coefficients(self, points: ArrayLike) -> tuple[Array, ...]:
        """The equation's coefficients at some points, from the highest derivative down.

        Args:
            points: (n,) in 1D, and otherwise (n, d).

        Returns:
            In 1D a, b and c, each (n,), after those of u⁗ and u‴ if the order is that high. In
                2D and 3D, A as (n, d, d), b as (n, d) and c as (n,). A system has `a[:, i, j]`
                and so on in 1D, and otherwise `A[:, i, k, j, l]`, `b[:, i, j, l]` and
                `c[:, i, j]`, for equation i, component j and axes k and l.

        Raises:
            InputError: If no equation was found.
        """
        return self._natural(points, 0)

    def errors(self, points: ArrayLike) -> tuple[Array, ...]:
        """The errors of the coefficients: the truth should lie within each value ± its error.

        Args:
            points: (n,) in 1D, and otherwise (n, d).

        Returns:
            Arrays in the order and the shapes of `coefficients(points)`.
        """
        return self._natural(points, 1)

    def _terms_at(self, terms: Sequence[Term], x: Array) -> list[tuple[Array, Array]]:
        """For figures: the values and errors of some terms at points (n, d)."""
        assert self._bands is not None
        values, errors = self._bands(x)
        return [(t.sign * pick(values, t.entry), pick(errors, t.entry)) for t in terms]

    def _natural(self, points: ArrayLike, which: int) -> tuple[Array, ...]:
        if self._bands is None or self.mesh is None:
            raise InputError(
                f"No equation was found, so it has no coefficients. {self.sentences[0]}"
            )
        x = full_points(points, self.mesh.dimension, "points")
        if np.iscomplexobj(x):
            raise InputError("points is complex. Give real coordinates.")
        # No axis of space has length one, so only a scalar equation's components are dropped.
        return tuple(
            np.array(part).squeeze(tuple(k for k, n in enumerate(part.shape) if k and n == 1))
            for part in self._bands(x)[which]
        )


@dataclass(frozen=True, kw_only=True)
class Mode:
    """A damped wave in a kernel of x − y: exp(−rate r) cos(frequency r + phase).

    Here r is the distance from where the wave starts.

    Attributes:
        frequency: In radians per unit of x. It is zero for a plain decay.
        frequency_error: The half-width of its error band.
        rate: The rate of decay, per unit of x.
        rate_error: The half-width of its error band.
        share: The wave's L² norm over that of the whole kernel.

    Examples:
        >>> spring = gt.run("oscillator", form="stationary", preset="fast", pairs=20).model
        >>> (mode,) = gt.inspect(spring).stationary.modes
        >>> mode.frequency_error < mode.rate < mode.frequency, round(mode.share, 2)
        (True, 1.0)
    """

    frequency: float
    frequency_error: float
    rate: float
    rate_error: float
    share: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stationary(_Result):
    """A kernel that depends only on the separation s = x − y: G(x, y) = k(s).

    The truth should lie within each number ± its error.

    Attributes:
        sentences: The result in words.
        sidedness: "one-sided" if u answers only to forcing on one side, as a causal system does;
            otherwise "two-sided" or "periodic".
        period: The period of k, or None.
        delay: The s at which a one-sided k starts, or at which another's largest term lies.
        delay_error: Its error.
        power: k goes as |s − delay| to this power there. It is 0 for a logarithm, and None if k
            has neither a logarithm nor a fractional power.
        power_error: Its error.
        modes: The damped waves in k, by rising frequency.
        s: (n,): increasing separations.
        values: (n, outputs, inputs): k at `s`.
        errors: (n, outputs, inputs): its standard deviation.

    Examples:
        >>> ring = gt.run("periodic-helmholtz", form="stationary").model  # doctest: +SKIP
        >>> found = gt.inspect(ring).stationary  # doctest: +SKIP
        >>> found.sidedness, round(found.modes[0].frequency, 2)  # doctest: +SKIP
        ('periodic', 15.0)
    """

    sidedness: Literal["one-sided", "two-sided", "periodic"]
    period: float | None
    delay: float
    delay_error: float
    power: float | None
    power_error: float | None
    modes: tuple[Mode, ...]
    s: Array = field(repr=False)
    values: Array = field(repr=False)
    errors: Array = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(_Result):
    """All that `gt.inspect` finds. Each part has its own, fuller `sentences`.

    A part is None if its analysis broke down, which a sentence then says.

    Attributes:
        sentences: The main findings in words.
        spectrum: The eigenvalues and singular values of G.
        symmetries: As from `gt.symmetries`.
        constraints: As from `gt.constraints`.
        singularities: As from `gt.singularities`.
        equation: As from `gt.equation`.
        stationary: G as a function of x − y. None too unless the model has the stationary form.

    Examples:
        >>> findings = gt.inspect(model)
        >>> findings.constraints.text
        'u(0) = 0, u(1) = 0'
        >>> findings.as_dict()["equation"]["order"]
        2
    """

    spectrum: Spectrum | None
    symmetries: Symmetries | None
    constraints: Constraints | None
    singularities: Singularities | None
    equation: Equation | None
    stationary: Stationary | None = None
