"""A dataset made ready for training: real, in working units, and split."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from greentoolbox.arrays import Array, Function, extent
from greentoolbox.data import boundary
from greentoolbox.data.dataset import Dataset
from greentoolbox.errors import InputError
from greentoolbox.geometry.choice import Geometry, geometry_of
from greentoolbox.geometry.clock import Clock
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.geometry.scattered import spread_out
from greentoolbox.learn.noise import LinearFit, regress
from greentoolbox.learn.pooling import needs_pooling, pooled
from greentoolbox.learn.resolution import Resolution, of_loads, resolution
from greentoolbox.learn.settings import Settings

_SENSORS = 100, 1000  # the fewest that are kept of many, and the most, which resolve any fit
_MOST_ROWS = 1_500_000  # sensors × pairs × inputs, each of which holds a value for every node
_SAME = 0.02  # totals that differ by less than this say too little about u_hom
_UNDER = 1e-6  # of the region's size: a sensor this near a load is at it, but for rounding
_HELD_OUT = 10  # one pair in this many, which is enough to rank fits and costs little accuracy


@dataclass(frozen=True, eq=False)
class Task:
    """The pairs are f = (user's f − f_mean) / f_scale and u = user's u / u_scale.

    Any boundary data g follow the forcing's values in f, as g / g_unit.
    """

    settings: Settings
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
    complex_valued: bool
    pairs: Array
    sensors: Array
    """The dataset's indices of the pairs and of the sensors."""
    point_loads: bool
    """Whether f holds the sizes of loads at y, and not a density."""
    s: Array
    """The points of the boundary data, if there are any."""
    g_unit: Array
    clock: Clock | None
    """If one coordinate is time. The mesh and the points are then in its stretched coordinates."""

    @cached_property
    def same_load(self) -> bool:
        """Whether point loads add up to the same in every pair, other than nothing."""
        totals = self.f.sum(axis=1) * self.f_scale
        usual = np.linalg.norm(self.f_mean.sum(axis=0))
        return (
            self.point_loads
            and not len(self.s)
            and bool(np.ptp(totals, axis=0).max() < _SAME * usual)
        )

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.mesh, self.y)

    @cached_property
    def forcing(self) -> Resolution:
        if self.point_loads or not self.forced:
            return of_loads(self.geometry, self.y)
        return resolution(self.geometry, self.y, self.parts(self.f[self.fitted])[0])

    @cached_property
    def forced(self) -> bool:
        """Whether the forcing varies, and not only the boundary data."""
        return bool(np.ptp(self.parts(self.f)[0], axis=0).any())

    def parts(self, f: Array) -> tuple[Array, Array]:
        """The forcing and the boundary data in an array like f."""
        return f[:, : len(self.y)], f[:, len(self.y) :] * self.g_unit

    def joined(self, forced: Function, driven: Function) -> Function:
        """The sum of the responses to those two parts."""
        return lambda f: forced(self.parts(f)[0]) + driven(self.parts(f)[1])

    @cached_property
    def linear(self) -> LinearFit:
        return regress(*(v[self.fitted].reshape(len(self.fitted), -1) for v in (self.f, self.u)))

    @property
    def time_axis(self) -> int | None:
        return self.clock.axis if self.clock else None

    @property
    def units(self) -> Array:
        """(outputs, inputs): what takes a kernel from working units to the user's."""
        return self.u_scale[:, None] / self.f_scale

    def may_be_noise(self, level: float, floor: float) -> bool:
        """Regression bounds the noise from above, to within a factor of two."""
        return floor < level < 2 * self.linear.residual

    def unexplained(self, respond: Function, homogeneous: Function) -> Array:
        """What a whole model leaves of the responses, in the user's units."""
        forced = respond(self.f * self.f_scale) + respond(self.f_mean[None])
        return self.u * self.u_scale - forced - homogeneous(self.x)

    def left(self, respond: Function) -> Array:
        """What a kernel in the user's units leaves of the responses, centred, in working units."""
        left = self.u - respond(self.f * self.f_scale) / self.u_scale
        return left - centre(left[self.fitted])


def split_complex(field: Array) -> Array:
    """(..., c) complex values as (..., 2c) real ones. NaN in either part spoils both."""
    return np.concatenate([field.real + 0 * field.imag, field.imag + 0 * field.real], axis=-1)


def join_complex(field: Array, axis: int = -1) -> Array:
    real, imaginary = np.split(field, 2, axis=axis)
    return real + 1j * imaginary


def prepare(data: Dataset, settings: Settings, cleaned: Array | None = None) -> Task:
    """`cleaned` stands in for u, and does not change which sensors are used."""
    x, y, f, u = data.full()
    if settings.symmetric and data.inputs != data.outputs:
        raise InputError(
            f"A kernel with {data.outputs} outputs and {data.inputs} inputs cannot be symmetric. "
            "Leave out the symmetric option."
        )
    if data.point_loads and settings.preset == "paper":
        raise InputError(
            "The paper's loss integrates a density. For point loads use another preset."
        )
    clock = None if data.time_axis is None else Clock.of(y, data.time_axis)
    s, g = data.boundary()
    if (clock or len(s)) and (settings.symmetric or settings.preset == "paper"):
        option = "the symmetric option" if settings.symmetric else "the paper's preset"
        fault = (
            "G cannot vanish before the forcing, as it must in time"
            if clock
            else "there is no place for boundary data"
        )
        raise InputError(f"With {option} {fault}. Leave that option out.")
    mesh = boundary.region(x, y, s, data.mesh, data.time_axis, bool(f.any()))
    x, y, s = map(clock.stretched, (x, y, s)) if clock else (x, y, s)
    if needs_pooling(u):
        u = cleaned = pooled(x, u, np.ptp(mesh.points, axis=0))
    sensors = _sensors(x, np.hstack([f, g]), u, settings)
    x, u = x[sensors], (u if cleaned is None else cleaned)[:, sensors]
    if data.point_loads and geometry_of(mesh, y).singular:
        # G is infinite under a load. What a sensor reads there depends on their sizes.
        under = cdist(y, x) < _UNDER * extent(mesh.points)
        u = np.where((f.any(axis=2) @ under)[..., None], np.nan, u)
    pairs = np.flatnonzero(~np.isnan(u).all(axis=(1, 2)))
    f, g, u = f[pairs], g[pairs], u[pairs]
    fitted, held_out = _split(np.hstack([f, g]), settings.seed)

    # Each varies as much as the other. Forcing that does not vary borrows the scale of g.
    varied = f if not len(s) or np.ptp(f[fitted], axis=0).any() else g
    f_scale = _scale(varied[fitted], "f", settings.symmetric)
    g_unit = _scale(g[fitted], "g", False) / f_scale if len(s) else np.ones_like(f_scale)
    f = np.hstack([f, g / g_unit])
    f_mean = f[fitted].mean(axis=0)
    f = f - f_mean
    u_scale = _scale(u[fitted], "u", settings.symmetric)
    complex_valued = np.iscomplexobj(f) or np.iscomplexobj(u)
    if complex_valued:
        f, u, f_mean = map(split_complex, (f, u, f_mean))
        f_scale, u_scale, g_unit = (np.tile(scale, 2) for scale in (f_scale, u_scale, g_unit))
    f, u = f / f_scale, u / u_scale
    return Task(
        settings=settings,
        mesh=mesh,
        x=x,
        y=y,
        f=f,
        u=u,
        f_mean=f_mean,
        f_scale=f_scale,
        u_scale=u_scale,
        fitted=fitted,
        held_out=held_out,
        complex_valued=complex_valued,
        pairs=pairs,
        sensors=sensors,
        point_loads=data.point_loads,
        s=s,
        g_unit=g_unit,
        clock=clock,
    )


def _sensors(x: Array, f: Array, u: Array, settings: Settings) -> Array:
    """Those that tell pairs apart, thinned out if they are very many."""
    pairs = np.flatnonzero(~np.isnan(u).all(axis=(1, 2)))
    fitted = pairs[_split(f[pairs], settings.seed)[0]]
    sensors = np.flatnonzero((np.isfinite(u[fitted]).sum(axis=0) >= 2).any(axis=1))
    if not len(sensors):
        raise InputError("No sensor has measurements in two fitted pairs. Give more measurements.")
    if settings.preset == "paper":
        return sensors
    most = np.clip(_MOST_ROWS // (len(pairs) * f.shape[2]), *_SENSORS)
    return sensors[spread_out(x[sensors], most)]


def _split(f: Array, seed: int) -> tuple[Array, Array]:
    """The fitted pairs, and the held-out ones. Repeats of one forcing stay on the same side."""
    labels: dict[bytes, int] = {}
    label = np.array([labels.setdefault(forcing.tobytes(), len(labels)) for forcing in f])
    if len(labels) < 3:
        raise InputError(
            f"There are {len(labels)} different forcings. Give at least 3: two to tell the kernel "
            "from the homogeneous solution, and one to test on."
        )
    shuffled = np.random.default_rng([seed, 1]).permutation(len(labels))
    held = np.isin(label, shuffled[: max(1, len(labels) // _HELD_OUT)])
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
