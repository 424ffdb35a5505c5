"""What a model's spectrum and exports ask of it, and its values in the full layout."""

from typing import Protocol

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.data.dataset import Dataset
from greentoolbox.geometry.mesh import Mesh
from greentoolbox.learn.profile import Profile


class ModelLike(Protocol):
    @property
    def mesh(self) -> Mesh: ...
    @property
    def data(self) -> Dataset: ...
    @property
    def inputs(self) -> int: ...
    @property
    def outputs(self) -> int: ...
    @property
    def breaks(self) -> tuple[float, ...]: ...
    @property
    def error_estimate(self) -> float: ...
    def green(self, x: Array, y: Array) -> Array: ...
    def boundary_green(self, x: Array, s: Array) -> Array: ...
    def local(self, x: Array) -> Array | None: ...
    def homogeneous(self, x: Array) -> Array: ...
    def solve(self, f: Function, *, y: Array, x: Array | None, homogeneous: bool) -> Array: ...


def kernel(model: ModelLike, x: Array, y: Array) -> Array:
    """G as (len(x), len(y), outputs, inputs)."""
    return np.reshape(model.green(x, y), (len(x), len(y), model.outputs, model.inputs))


def local_term(model: ModelLike, x: Array) -> Array | None:
    """c as (len(x), outputs, inputs), if the model has a local term."""
    c = model.local(x)
    return None if c is None else np.reshape(c, (len(x), model.outputs, model.inputs))


def profile_of(model: ModelLike) -> Profile | None:
    """k, if the model's form has written G as k(x − y)."""
    return form.profile() if (form := getattr(model, "_form", None)) else None
