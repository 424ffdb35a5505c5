"""A factorised finite-element system with Dirichlet conditions."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from greentoolbox.arrays import Array, Function, numbers
from greentoolbox.errors import InputError, SolverError
from greentoolbox.solvers.fem.space import Space

BLOCK = 64  # right-hand sides solved together, which bounds memory
_FORCED_AT_ONCE = 8000  # points, which bounds it too
_ON_WALL = 1e-9  # a source this near, over the domain's size, is on the wall but for rounding


class System:
    """The unknowns are `fields` functions of the space, then any others, such as pressure."""

    symmetric = True

    def __init__(
        self, space: Space, matrix: sparse.sparray, fields: int, boundary_value: Function
    ) -> None:
        self.space, self.fields = space, fields
        self._fixed = (space.boundary + space.size * np.arange(fields)[:, None]).ravel()
        self._free = np.setdiff1d(np.arange(matrix.shape[0]), self._fixed)
        rows = sparse.csr_array(matrix)[self._free]
        self._coupling = rows[:, self._fixed]
        try:
            # Keeping to the diagonal preserves the symmetric ordering, and so the sparsity.
            self._factors = splu(
                rows[:, self._free].tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise SolverError(
                "The equation is singular, so it has no unique solution. Check its coefficients."
            ) from error
        self.rim = space.nodes[space.boundary]
        shape = () if fields == 1 else (fields,)
        self.given = pointwise(boundary_value(self.rim), len(self.rim), shape, "boundary_value")

    def solve(self, load: Array, boundary: Array) -> Array:
        """The fields (fields, size, N) for a load of that shape and values (fields, rim, N)."""
        count = load.shape[-1]
        unknowns = np.zeros(
            (len(self._free) + len(self._fixed), count),
            np.result_type(load, boundary, self._coupling.dtype),
        )
        unknowns[: self.fields * self.space.size] = load.reshape(-1, count)
        unknowns[self._fixed] = boundary.reshape(-1, count)
        right = unknowns[self._free] - self._coupling @ unknowns[self._fixed]
        solve, alike = self._factors.solve, right.dtype == self._coupling.dtype
        unknowns[self._free] = solve(right) if alike else solve(right.real) + 1j * solve(right.imag)
        return unknowns[: self.fields * self.space.size].reshape(load.shape)

    def responses(self, forcing: Function, probe: sparse.csr_array) -> Array:
        """Values (1 + N, n, fields): the response to the boundary values, then to each forcing."""
        load = self._load(forcing)
        given = self.given.reshape(len(self.rim), -1).T[..., None]
        parts = [_evaluate(probe, self.solve(np.zeros((*load.shape[:2], 1)), given))]
        for start in range(0, load.shape[-1], BLOCK):
            block = load[..., start : start + BLOCK]
            zero = np.zeros((self.fields, len(self.rim), block.shape[-1]))
            parts.append(_evaluate(probe, self.solve(block, zero)))
        return np.concatenate(parts, axis=1).transpose(1, 0, 2)

    def green(self, x: Array, y: Array) -> Array:
        """G (len(x), len(y), fields, fields), as a known singular part plus a smoother one.

        It is zero outside the domain.
        """
        if self.symmetric and len(x) < len(y):
            return self.green(y, x).transpose(1, 0, 3, 2)
        probe, inside = self.space.probe(x)
        sources = np.flatnonzero(self.space.probe(y)[1])
        green = np.zeros((len(x), len(y), self.fields, self.fields), self._coupling.dtype)
        for start in range(0, len(sources), BLOCK // 4):
            block = sources[start : start + BLOCK // 4]
            poles = y[block], *self.space.mirror(y[block])
            with np.errstate(divide="ignore", invalid="ignore"):
                boundary = -self.singular(self.rim, *poles).transpose(2, 0, 1, 3)
                singular = self.singular(x, *poles)
            # A source on the boundary has no effect.
            live = np.isfinite(boundary).all(axis=(0, 1, 3))
            live &= np.linalg.norm(poles[0] - poles[1], axis=1) > _ON_WALL * np.ptp(self.rim)
            boundary[:, :, ~live] = 0
            load = self.residual(*poles)
            boundary = self.admissible(boundary.reshape(*boundary.shape[:2], -1))
            smooth = _evaluate(probe, self.solve(load, boundary))
            smooth = smooth.reshape(singular.shape).transpose(0, 1, 3, 2)
            green[:, block[live]] = (singular + smooth)[:, live]
        green[~inside] = 0
        return green

    def singular(self, x: Array, y: Array, images: Array, mirrored: Array) -> Array:
        """The kernel (n, m, fields, fields) of a half-space, or of free space if not mirrored."""
        raise NotImplementedError

    def residual(self, y: Array, images: Array, mirrored: Array) -> Array:
        """The load (fields, size, m × fields) that the singular part leaves."""
        return np.zeros((self.fields, self.space.size, len(y) * self.fields))

    def admissible(self, boundary: Array) -> Array:
        """The singular part's boundary values (fields, rim, N), made fit to impose."""
        return boundary

    def _load(self, forcing: Function) -> Array:
        space, load = self.space, None
        step = _FORCED_AT_ONCE // space.weights.shape[1]
        for start in range(0, len(space.points), step):
            cells = slice(start, start + step)
            values = forcing(space.points[cells].reshape(-1, space.dimension))
            if not np.isfinite(values).all():
                raise InputError("The forcing is NaN or infinite in the domain. Make it finite.")
            if load is None:
                load = np.zeros((self.fields, space.size, len(values)))
            load = load.astype(np.result_type(load, values), copy=False)
            for field in range(self.fields):
                part = values[..., field].T.reshape(*space.weights[cells].shape, -1)
                space.add_load(load[field], part, cells)
        assert load is not None
        return load


def pointwise(values: ArrayLike, count: int, shape: tuple[int, ...], name: str) -> Array:
    """A constant, or one value for each of `count` points, as (count, *shape)."""
    array = numbers(values, name)
    if array.shape not in ((), shape, (count, *shape)):
        raise InputError(
            f"{name} returned shape {array.shape} for {count} points. "
            f"Return a constant, or shape {(count, *shape)}."
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} returned NaN or infinity. Make it finite on the whole domain.")
    return np.broadcast_to(array, (count, *shape))


def _evaluate(probe: sparse.csr_array, fields: Array) -> Array:
    """Fields (fields, size, N) at the probe's points, as (n, N, fields)."""
    return np.stack([probe @ field for field in fields], axis=-1)
