"""A form between those that were learned at several values of a parameter."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.linalg import qr

from greentoolbox.arrays import Array
from greentoolbox.geometry.choice import Geometry
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn import timed
from greentoolbox.learn.form import Form, Integrator, Method
from greentoolbox.learn.statement import Statement, Wall


@dataclass(frozen=True, eq=False)
class Blend(Form):
    """A weighted sum of the members' differential operators, or else of their kernels."""

    measured: ClassVar[bool] = False
    members: tuple[Form, ...]
    weights: Array
    nearest: int
    operators: bool

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_parts"}

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.members[self.nearest].name

    @cached_property
    def _parts(self) -> list[tuple[float, Form]]:
        """The kernels that add up to this one."""
        if not self.operators:
            return list(zip(self.weights, self.members, strict=True))
        if (form := self.members[self.nearest].mixed(self.members, self.weights)) is None:
            raise ValueError("its members' equations are not of one kind")
        return [(1.0, form)]

    def green(self, x: Array, y: Array) -> Array:
        return self._sum(lambda form: form.green(x, y))

    def boundary_green(self, x: Array, s: Array) -> Array:
        return self._sum(lambda form: form.boundary_green(x, s))

    def integrator(self, x: Array, y: Array) -> Integrator:
        parts = {form: form.integrator(x, y) for _, form in self._parts}
        return lambda f: self._sum(lambda form: parts[form](f))

    def boundary_integrator(self, x: Array, s: Array) -> Integrator:
        parts = {form: form.boundary_integrator(x, s) for _, form in self._parts}
        return lambda g: self._sum(lambda form: parts[form](g))

    def local(self, x: Array) -> Array | None:
        parts = [w * c for w, form in self._parts if (c := form.local(x)) is not None]
        return np.sum(parts, axis=0) if parts else None

    def breaks(self) -> tuple[float, ...]:
        return self.members[self.nearest].breaks()

    def geometry(self, usual: Geometry) -> Geometry:
        return self.members[self.nearest].geometry(usual)

    def statement(self) -> Statement | None:
        stated = [
            found for member in self.members if self.operators and (found := member.statement())
        ]
        if len(stated) < len(self.members):
            return None
        own, weights = stated[self.nearest], self.weights

        def coefficients(x: Array) -> tuple[Array, ...]:
            parts = zip(*(each.coefficients(x) for each in stated), strict=True)
            return tuple(np.tensordot(weights, part, 1) for part in parts)

        return replace(
            own,
            misfit=max(each.misfit for each in stated),
            coefficients=coefficients,
            ends=None if own.ends is None else _ends(own.ends, stated, weights),
            walls=tuple(_wall(wall, stated, weights) for wall in own.walls),
            error=None,
        )

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, Array]]:
        members, arrays = [], {"weights": self.weights}
        for k, member in enumerate(self.members):
            values, own = member.to_arrays()
            members.append(values | {"form": member.name})
            arrays |= {f"member{k}.{name}": array for name, array in own.items()}
        return {"members": members, "nearest": self.nearest, "operators": self.operators}, arrays

    def _sum(self, of: Callable[[Form], Array]) -> Array:
        return sum((weight * of(form) for weight, form in self._parts), np.zeros(()))


def restore(
    methods: Mapping[str, Method], values: dict[str, Any], arrays: dict[str, Array], mesh: Mesh
) -> Form:
    """The inverse of `Form.to_arrays`, with the form's name added, for a blend or any other."""
    if "members" not in values:
        return timed.restore(methods[values["form"]], values, arrays, mesh)
    members = tuple(
        restore(methods, member, within(arrays, f"member{k}."), mesh)
        for k, member in enumerate(values["members"])
    )
    return Blend(members, arrays["weights"], int(values["nearest"]), bool(values["operators"]))


def within(arrays: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """Those whose names have a prefix, without it."""
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}


def _ends(own: Array, stated: list[Statement], weights: Array) -> Array:
    """Solved for the same end values, conditions can be added."""
    rows = np.array([np.reshape(each.ends, (*own.shape[:2], -1)) for each in stated])  # type: ignore[arg-type]
    pivots = qr(own[0].reshape(own.shape[1], -1), pivoting=True)[2][: own.shape[1]]
    return np.tensordot(weights, np.linalg.solve(rows[..., pivots], rows), 1).reshape(own.shape)


def _wall(own: Wall, stated: list[Statement], weights: Array) -> Wall:
    middle = own.facets[len(own.facets) // 2].mean(axis=0)

    def gap(wall: Wall) -> float:
        return float(np.linalg.norm(wall.facets.mean(axis=1) - middle, axis=1).min())

    twins = [min(each.walls, key=gap) for each in stated]
    names = [name for name in ("beta", "absorption") if getattr(own, name) is not None]
    sums: Any = {k: np.tensordot(weights, [getattr(twin, k) for twin in twins], 1) for k in names}
    return replace(own, **sums)
