"""The interface of a form: a way of writing G.

Everything here is real and in the full layout. A complex field is a real one with its real parts
followed by its imaginary parts.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.geometry.choice import Geometry
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.profile import Profile
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.statement import Statement
from greentoolbox.learn.task import Task
from greentoolbox.networks.homogeneous import Homogeneous

UNSEEN = 0.1  # smooth kernels have a few percent beyond any forcing, which a network fills in well
_UNDRIVEN = "This form takes no boundary data. Fit them with the equation or the network form."

Integrator = Callable[[Array], Array]
"""Maps forcings (N, len(y), inputs) to ∫ G f, (N, len(x), outputs)."""


class Form(Protocol):
    """A learned G in the user's units. It needs NumPy and SciPy alone."""

    name: ClassVar[str]
    measured: ClassVar[bool] = True
    """Whether its model's pairs are those of this very G."""

    def green(self, x: Array, y: Array) -> Array:
        """G as (len(x), len(y), outputs, inputs)."""

    def integrator(self, x: Array, y: Array) -> Integrator:
        """The responses at x to forcing that is sampled at y, with any local term."""

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """JSON values and arrays for the model file, from which `Method.restore` rebuilds it."""

    def boundary_green(self, x: Array, s: Array) -> Array:
        """P as (len(x), len(s), outputs, outputs), if it learned from boundary data."""
        raise InputError(_UNDRIVEN)

    def boundary_integrator(self, x: Array, s: Array) -> Integrator:
        """Likewise, the responses at x to boundary data that are sampled at s."""
        raise InputError(_UNDRIVEN)

    def local(self, x: Array) -> Array | None:
        """The coefficient (len(x), outputs, inputs) of δ(x − y), if G holds one."""
        return None

    def breaks(self) -> tuple[float, ...]:
        """Interior points of an interval at which G has a kink or a jump."""
        return ()

    def statement(self) -> Statement | None:
        """The differential equation, if G is written as the inverse of one."""
        return None

    def profile(self) -> Profile | None:
        """k, if G is written as k(x − y)."""
        return None

    def mixed(self, members: Sequence["Form"], weights: Array) -> "Form | None":
        """The inverse of a weighted sum of the operators of forms like this, if there is one."""
        return None

    def geometry(self, usual: Geometry) -> Geometry:
        """Where to sample G and the forcing."""
        return usual

    def variance(self, x: Array, y: Array) -> Array:
        """Of each entry of `green`, as far as the data leave it open; zero if that is not known."""
        return np.zeros_like(self.green(x, y))


@dataclass(frozen=True, eq=False)
class Outcome:
    """A form as training leaves it."""

    form: Form
    respond: Integrator
    """From the task's y to its x, in the user's units."""
    freedom: float
    """How many numbers were fitted."""
    misfit: float
    """The part of the kernel's relative error that the fitted pairs show, beyond their noise."""
    weights: Array | float = 1.0
    """What the loss multiplied each value of u by."""
    noisy: bool = False
    """Whether the residual was taken for noise."""
    good_enough: bool = False
    """Whether it meets the preset, so that no other form need be tried."""
    provisional: bool = False
    """Whether, good enough as it is, a form that has had no turn might give a better account."""
    discretisation: float = 0.0
    """The relative error of G that comes from the form's grid and from sampling the forcing."""
    rivals: tuple[Form, ...] = ()
    """Other kernels that explain the data nearly as well."""
    unseen: float = 0.0
    """The share of G that the forcing does not excite and the form does not determine."""
    needs_pairs: bool = True
    """Whether more pairs would excite more of G."""
    reusable: bool = False
    """Whether `respond` is what `form.integrator` would build."""
    homogeneous: Homogeneous | None = None
    """From a trainer that fits it together with G."""
    warnings: tuple[str, ...] = ()
    """What the form itself has found doubtful, in sentences."""


class Method(Protocol):
    """What the package of a form offers."""

    def search(self, task: Task, progress: Progress) -> Iterator[Outcome]:
        """Train. Each outcome gives the other forms a turn, and replaces the one before it."""

    def restore(self, values: dict[str, Any], arrays: dict[str, Array], mesh: Mesh) -> Form:
        """The inverse of `Form.to_arrays`."""


def under_loads(green: Callable[[Array, Array], Array], x: Array, y: Array) -> Integrator:
    """The responses at x to point loads at y."""
    values = green(x, y)
    return lambda f: np.tensordot(f, values, ((1, 2), (1, 3)))


def size(form: Form, x: Array, y: Array, weights: Array) -> float:
    """The root mean square of G's entries at probes, with a local term spread over y."""
    square = np.tensordot(weights, form.green(x, y) ** 2).mean()
    if (local := form.local(x)) is not None:
        square += np.mean(local**2) / np.ptp(x) ** 2
    return float(np.sqrt(square)) + 1e-300


def spread(form: Form, x: Array, y: Array, weights: Array) -> float:
    """The root of the mean `variance` at probes."""
    return float(np.sqrt(np.tensordot(weights, form.variance(x, y)).mean()))
