"""An equation in space and time, by elements in space and slabs in time. Time is last, from 0."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.forms.equation.coefficients import Equation
from greentoolbox.forms.equation.elements import Elements
from greentoolbox.forms.equation.fronts import Fronts
from greentoolbox.forms.equation.history import Stencil, tabulated
from greentoolbox.forms.equation.impulse import Impulse, crossing
from greentoolbox.forms.equation.slabs import Slabs, in_time
from greentoolbox.forms.equation.space_time import SpaceTime, at_times
from greentoolbox.geometry.clock import segments

_SAMPLES = 5, 3  # of the forcing to a slab: responses are then good to about 1e-3, and to 1e-5
_MOST = {1: 120, 2: 20}  # slabs, by the dimension of space: a few hundred megabytes of responses
_SWIFT = 1.5  # a wave that crosses more samples than this between two times needs shorter slabs
_FIRST = (0.5, 0.5), (0.25, 0.25, 0.5)  # parts of the first slab, where fast modes settle
_CELLS = 64, 128  # of a line, for G itself, whose source is far sharper than any forcing
_MARGIN = 6  # spacings of periodic forcing that are repeated beyond each end


@dataclass(frozen=True, eq=False)
class Evolution:
    space: Elements
    axis: int
    """Which of the user's coordinates is time."""
    duration: float
    step: float
    """The distance between the forcing's samples, in space and in time alike."""
    stencil: Stencil

    def rival(self, y: Array, rng: np.random.Generator) -> tuple["Evolution", Array]:
        """Another fair way to pass through the forcing's samples."""
        return replace(self, space=self.space.rival(y, rng)[0], stencil=self.stencil.rival), y

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        space, arrays = self.space.to_arrays()
        return self.__getstate__() | {"space": space}, arrays

    @classmethod
    def from_arrays(cls, values: dict[str, Any], arrays: dict[str, Array]) -> "Evolution":
        space = Elements.from_arrays(values["space"], arrays)
        return cls(
            space, values["axis"], values["duration"], values["step"], Stencil(*values["stencil"])
        )

    def sampled(self, scheme: Any, y: Array, values: Array) -> Array:
        """Forcing (len(y), ...) at the scheme's points inside."""
        return self._between(self.space, y, values, scheme.inside.points, scheme.slabs.times)

    def along(self, scheme: Any, own: Array, s: Array, values: Array) -> Array:
        """Boundary data (len(s), ...) at some of the scheme's points on the walls."""
        space, times = replace(self.space, width=self.space.wall_width), scheme.slabs.times
        return self._between(space, s, values, scheme.walls.points[own[:: len(times)]], times)

    def _between(
        self, space: Elements, y: Array, values: Array, places: Array, times: Array
    ) -> Array:
        """Samples at y, carried to each of the places at each of the times."""
        if (table := tabulated(y, values)) is None:
            return space.interpolant(y, values)(at_times(places, times))
        sites, instants, values = table
        values = space.interpolant(*self._repeated(sites, values.swapaxes(0, 1)))(places)
        values = in_time(self.stencil.weights(instants, times), values.swapaxes(0, 1))
        return values.swapaxes(0, 1).reshape(-1, *values.shape[2:])

    def scheme(self, equation: Equation, y: Array, fine: bool = True) -> SpaceTime:
        time, order = crossing(equation, self.space.mesh.points, self.step)
        most, haste = _MOST[self.space.mesh.dimension], self.step / time / _SWIFT * (order == 2)
        count = self.duration / self.step * math.ceil(np.clip(haste, 1, most)) / _SAMPLES[True]
        key = math.ceil(min(count, most) * _SAMPLES[True] / _SAMPLES[fine] - 1e-6), fine
        if key not in self._schemes:
            widths = np.r_[_FIRST[fine], np.ones(key[0] - 1)] * self.duration / key[0]
            self._schemes[key] = SpaceTime.of(self.space.scheme(equation, y, fine), Slabs(widths))
        return self._schemes[key]

    def kernel(self, equation: Equation, fine: bool = True, rough: bool = False) -> Impulse:
        """G before the gain. A `rough` one leaves the fronts of its waves smooth."""
        space = self.space
        if space.mesh.dimension == 1:
            mesh = segments(space.mesh.points.min(), space.mesh.points.max(), _CELLS[fine])
            space = replace(space, mesh=mesh, degrees=(space.degrees[True],) * 2)
        fronts = None if rough else self.fronts(equation)
        scheme = space.scheme(equation, space.mesh.points, fine)
        gap = (space.mesh.volume / scheme.size) ** (1 / space.mesh.dimension)
        return Impulse.of(scheme, gap, equation, self.duration, self.step, fronts)

    def fronts(self, equation: Equation) -> Fronts | None:
        """Where G jumps, if it is that of a single wave on a line."""
        mesh = self.space.mesh
        wave = crossing(equation, mesh.points, mesh.volume / _CELLS[True])[1] == 2
        if wave and mesh.dimension == len(equation.gain) == 1:
            return Fronts.of(equation, mesh.points.min(), mesh.points.max(), self.space.periodic)
        return None

    @cached_property
    def _schemes(self) -> dict[tuple[int, bool], SpaceTime]:
        return {}

    def _repeated(self, sites: Array, values: Array) -> tuple[Array, Array]:
        """Periodic samples, continued past the ends."""
        if not self.space.periodic:
            return sites, values
        z, period = sites[:, 0], self.space.mesh.volume
        shifted = np.r_[z - period, z + period]
        beyond = np.maximum(z.min() - shifted, shifted - z.max()) / self.step
        kept = np.flatnonzero((beyond > 1 / 2) & (beyond < _MARGIN))
        return np.r_[z, shifted[kept]][:, None], np.r_[values, values[kept % len(z)]]
