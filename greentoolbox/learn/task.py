"""A dataset made ready for training: real, in working units, and split."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.errors import InputError
from greentoolbox.forms.network.kernel import split_complex, structure, transposed
from greentoolbox.forms.network.survey import Survey, survey
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.noise import LinearFit, regress
from greentoolbox.learn.settings import Settings

_MOST_SENSORS = 1000
_MOST_ROWS = 1_500_000  # sensors × pairs × inputs, each of which holds a value for every node


@dataclass(frozen=True, eq=False)
class Task:
    """The pairs are f = (user's f − f_mean) / f_scale and u = user's u / u_scale."""

    mesh: Mesh
    x: Array
    """The sensors that are used: all of the dataset's, unless they are very many."""
    y: Array
    f: Array
    u: Array
    f_mean: Array
    f_scale: Array
    u_scale: Array
    fitted: Array
    """The indices of the pairs to which weights are fitted."""
    held_out: Array
    mixing: Array
    """(1 or 2, outputs, inputs, channels); see `KernelNetwork`."""
    survey: Survey

    @cached_property
    def linear(self) -> LinearFit:
        return regress(*(v[self.fitted].reshape(len(self.fitted), -1) for v in (self.f, self.u)))

    @property
    def floor(self) -> float:
        """A residual below this may be the quadrature's own error, and is not taken for noise."""
        return 1e-4 if self.mesh.dimension == 1 else 3e-3

    def users_units(self, mixing: Array) -> Array:
        return mixing * (self.u_scale[:, None] / self.f_scale)[..., None]


def prepare(data: Dataset, settings: Settings) -> Task:
    x, y, f, u = data.full()
    if settings.symmetric and data.inputs != data.outputs:
        raise InputError(
            f"A kernel with {data.outputs} outputs and {data.inputs} inputs cannot be symmetric. "
            "Leave out the symmetric option."
        )
    mesh = data.mesh or _outline(x, y)
    fitted, held_out = _split(f, settings.seed)
    sensors = np.flatnonzero((np.isfinite(u[fitted]).sum(axis=0) >= 2).any(axis=1))
    if not len(sensors):
        raise InputError("No sensor has measurements in two fitted pairs. Give more measurements.")
    if settings.preset != "paper":
        most = np.clip(_MOST_ROWS // (len(f) * data.inputs), 100, _MOST_SENSORS)
        sensors = sensors[spread_out(x[sensors], most)]
    x, u = x[sensors], u[:, sensors]

    f_mean = f[fitted].mean(axis=0)
    f = f - f_mean
    f_scale, u_scale = (
        _scale(v[fitted], name, settings.symmetric) for v, name in [(f, "f"), (u, "u")]
    )
    complex_valued = np.iscomplexobj(f) or np.iscomplexobj(u)
    if complex_valued:
        f, u, f_mean = map(split_complex, (f, u, f_mean))
        f_scale, u_scale = np.tile(f_scale, 2), np.tile(u_scale, 2)
    f, u = f / f_scale, u / u_scale

    mixing = structure(data.outputs, data.inputs, complex_valued)[None]
    if settings.symmetric:
        mixing = np.array([mixing[0], transposed(mixing[0], complex_valued)])
    found = survey(mesh, x, y, f[fitted], u[fitted], settings.preset == "paper")
    return Task(mesh, x, y, f, u, f_mean, f_scale, u_scale, fitted, held_out, mixing, found)


def _split(f: Array, seed: int) -> tuple[Array, Array]:
    """The fitted pairs, and a tenth held out. Repeats of one forcing stay on the same side."""
    labels: dict[bytes, int] = {}
    label = np.array([labels.setdefault(forcing.tobytes(), len(labels)) for forcing in f])
    if len(labels) < 3:
        raise InputError(
            f"There are {len(labels)} different forcings. Give at least 3: two to tell the kernel "
            "from the homogeneous solution, and one to test on."
        )
    shuffled = np.random.default_rng([seed, 1]).permutation(len(labels))
    held = np.isin(label, shuffled[: max(1, len(labels) // 10)])
    return np.flatnonzero(~held), np.flatnonzero(held)


def centre(field: Array) -> Array:
    """The mean over the pairs of what was measured, and zero where nothing was."""
    return np.nansum(field, axis=0) / np.maximum(np.isfinite(field).sum(axis=0), 1)


def _scale(field: Array, name: str, shared: bool) -> Array:
    """How much each component varies from pair to pair."""
    varying = abs(field - centre(field)).reshape(-1, field.shape[2])
    peak = np.nan_to_num(varying).max()
    if peak <= 1e-14 * np.nanmax(abs(field)):
        raise InputError(
            f"{name} is the same in all the fitted pairs, so they say nothing about the kernel. "
            "Give pairs that differ."
        )
    scale = peak * np.sqrt(centre((varying / peak) ** 2))
    return np.where((scale > 0) & (not shared), scale, scale.max())


def _outline(x: Array, y: Array) -> Mesh:
    """The region that the points outline: the forcing's alone, if it holds the sensors."""
    both = np.concatenate([x, y])
    if x.shape[1] == 1:
        return Mesh.interval(both.min(), both.max())
    mesh = Mesh.from_points(y)
    return mesh if mesh.contains(x).mean() > 0.9 else Mesh.from_points(np.unique(both, axis=0))
