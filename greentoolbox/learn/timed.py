"""A form that was learned in a clock's stretched coordinates, seen in the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.geometry.choice import Geometry
from greentoolbox.geometry.clock import Clock
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.form import Form, Integrator, Method
from greentoolbox.learn.profile import Profile
from greentoolbox.learn.statement import Statement
from greentoolbox.learn.task import Task
from greentoolbox.networks.homogeneous import Homogeneous


@dataclass(frozen=True, eq=False)
class Timed(Form):
    """Its G is exactly zero where y is later than x. On an interval nothing is stretched."""

    inner: Form
    clock: Clock
    gain: float
    """G over the inner G: the pace for a density, and 1 for point loads."""

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.inner.name

    def green(self, x: Array, y: Array) -> Array:
        return self._causal(self.inner.green, x, y) * self.gain

    def variance(self, x: Array, y: Array) -> Array:
        return self._causal(self.inner.variance, x, y) * self.gain**2

    def integrator(self, x: Array, y: Array) -> Integrator:
        apply = self.inner.integrator(*map(self.clock.stretched, (x, y)))
        return lambda f: apply(f) * (self.gain / self.clock.pace)

    def boundary_green(self, x: Array, s: Array) -> Array:
        return self._causal(self.inner.boundary_green, x, s) * self.clock.pace

    def boundary_integrator(self, x: Array, s: Array) -> Integrator:
        return self.inner.boundary_integrator(*map(self.clock.stretched, (x, s)))

    def local(self, x: Array) -> Array | None:
        return self.inner.local(self.clock.stretched(x))

    def breaks(self) -> tuple[float, ...]:
        return self.inner.breaks()

    def profile(self) -> Profile | None:
        return self.inner.profile()

    def mixed(self, members: Sequence[Form], weights: Array) -> Form | None:
        inner = [
            m.inner
            for m in members
            if isinstance(m, Timed) and np.isclose(m.clock.pace, self.clock.pace)
        ]
        found = self.inner.mixed(inner, weights) if len(inner) == len(members) else None
        return found and replace(self, inner=found)

    def geometry(self, usual: Geometry) -> Geometry:
        return self.inner.geometry(usual)

    def statement(self) -> Statement | None:
        inner, clock = self.inner.statement(), self.clock
        if inner is None or inner.ends is not None:
            return inner
        size = clock.pace / self.gain

        def coefficients(x: Array) -> tuple[Array, ...]:
            second, first, own = inner.coefficients(clock.stretched(x))
            rates = clock.inverse.factors(x.shape[1])
            return second * np.outer(rates, rates)[:, None] * size, first * rates * size, own * size

        walls = tuple(
            replace(
                wall,
                facets=clock.inverse.stretched(wall.facets),
                beta=wall.beta * size,
                absorption=None if wall.absorption is None else wall.absorption / self.gain,
            )
            for wall in inner.walls
        )
        return replace(inner, coefficients=coefficients, walls=walls)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        values, arrays = self.inner.to_arrays()
        return values | {"time": vars(self.clock) | {"gain": self.gain}}, arrays

    def _causal(self, kernel: Any, x: Array, y: Array) -> Array:
        later = y[:, self.clock.axis] > x[:, self.clock.axis, None]
        return np.where(later[..., None, None], 0.0, kernel(*map(self.clock.stretched, (x, y))))


def unstretched(task: Task, form: Form, homogeneous: Homogeneous) -> tuple[Form, Homogeneous, Mesh]:
    """What was learned for a task, and its region, in the user's coordinates."""
    if (clock := task.clock) is None:
        return form, homogeneous, task.mesh
    factors = clock.factors(task.mesh.dimension)
    frame = {name: getattr(homogeneous, name) / factors for name in ("centre", "radius")}
    timed = Timed(form, clock, 1.0 if task.point_loads else clock.pace)
    return timed, replace(homogeneous, **frame), clock.inverse.stretched_mesh(task.mesh)


def restore(method: Method, values: dict[str, Any], arrays: dict[str, Array], mesh: Mesh) -> Form:
    """The inverse of `Form.to_arrays`, for a form with or without a clock."""
    if (time := values.get("time")) is None:
        return method.restore(values, arrays, mesh)
    clock = Clock(int(time["axis"]), float(time["pace"]))
    inner = method.restore(values, arrays, clock.stretched_mesh(mesh))
    return Timed(inner, clock, float(time["gain"]))
