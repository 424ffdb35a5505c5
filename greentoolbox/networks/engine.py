"""A network's least-squares problem, worked in blocks of rows on TensorFlow's device."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from greentoolbox.arrays import Array, Function
from greentoolbox.networks.backend import on_gpu, placed, shrinking, tensorflow
from greentoolbox.networks.graphs import graphs
from greentoolbox.networks.rational import Architecture
from greentoolbox.networks.threads import cores, in_parallel

# Numbers held at once while a Jacobian is formed: about a CPU's cache, or enough to busy a GPU.
_OUTER_PRODUCTS, _ON_GPU = 4_000_000, 64_000_000
_WARM_BYTES = 31 * 2**20  # just under the largest block that glibc learns from
_WORTH_SHARING = 200_000  # such numbers take longer than handing them to another thread


class System(NamedTuple):
    """r[i, o, s] = Σ_{j,q} design[i, o, s, (j, q)] G[i, o, j, q] − target[i, o, s].

    G = Σ factors[m, i, q, k] mixing[m, o, j, c] N[k, c](features[m, i, q]), over the one or two
    terms m. The design's first two axes have length 1 where all the rows share it. A separable
    network's features are the sensor's and then the node's in the first term, and the reverse in
    the second.
    """

    features: Any
    factors: Any
    mixing: Any
    design: Any
    target: Any


Block = dict[str, list[Any]]
"""Some rows on the device: for each precision, a graph's arguments after the weights."""


class Engine:
    """Makes the batches of one architecture, in blocks as large as the device has room for."""

    def __init__(self, architecture: Architecture) -> None:
        self.architecture = architecture
        self.room = _ON_GPU if on_gpu() else _OUTER_PRODUCTS
        # glibc returns freed memory to the system until it has seen a block this large go, and
        # fetching it back at every step costs a quarter of the step (mallopt(3), M_MMAP_THRESHOLD).
        np.empty(_WARM_BYTES, np.byte)

    def batch(self, system: System, rows: Array) -> "Batch":
        return Batch(self, system, rows)


class Batch:
    """Rows of a system, as a `marquardt.Problem`."""

    def __init__(self, engine: Engine, system: System, rows: Array) -> None:
        self._engine, self._system, self._rows = engine, system, rows
        self.size = len(rows) * system.target[0].size
        shape, (terms, outputs, inputs, _) = engine.architecture, system.mixing.shape
        self._graphs = graphs(shape.activation, len(shape.sizes) - 2, shape.rank > 0, terms)
        self._each = terms * outputs * inputs * system.features.shape[2] * sum(shape.pieces)
        self._latest: tuple[Array, Array] | None = None
        self.blocks: list[Block] = []

    def residual(self, weights: Array) -> Array:
        def of(theta: Any, blocks: list[Block]) -> Array:
            parts = [self._graphs.residual(theta, *block["float64"]) for block in blocks]
            return np.concatenate([part.numpy() for part in parts])[..., 0]

        # A step starts where the one before ended.
        if self._latest is None or not np.array_equal(self._latest[0], weights):
            values = np.concatenate(self._over_blocks(weights, of))
            self._latest = weights.copy(), (values - self._system.target[self._rows]).ravel()
        return self._latest[1]

    def linearise(self, weights: Array, double: bool) -> tuple[Array, Function, Function]:
        # Rounding in J is harmless; in JᵀJ it hides the small singular values.
        tf, dtype = tensorflow(), "float64" if double else "float32"

        def of(theta: Any, blocks: list[Block]) -> tuple[Array, Any]:
            parts, gram = [], 0.0
            for block in blocks:
                part = self._graphs.jacobian(theta, *block["float32"])
                parts.append(np.asarray(part).reshape(-1, len(weights)))
                if on_gpu():
                    part = tf.cast(tf.reshape(part, (-1, len(weights))), dtype)
                    gram += tf.matmul(part, part, transpose_a=True).numpy()
            jacobian = np.concatenate(parts, dtype=dtype)
            # On a CPU, BLAS forms only one triangle, and at a higher rate than TensorFlow.
            return jacobian, gram if on_gpu() else jacobian.T @ jacobian

        parts, grams = zip(*self._over_blocks(weights.astype("float32"), of), strict=True)
        cuts = np.cumsum([len(part) for part in parts])[:-1]

        def pull(r: Array) -> Array:
            pieces = zip(np.split(r.astype(dtype), cuts), parts, strict=True)
            return np.sum([piece @ part for piece, part in pieces], axis=0, dtype=float)

        def push(v: Array) -> Array:
            return np.concatenate([part @ v.astype(dtype) for part in parts], dtype=float)

        return sum(grams[1:], grams[0].astype(float, copy=False)), pull, push

    def _over_blocks(self, weights: Array, work: Callable[[Any, list[Block]], Any]) -> list[Any]:
        """What `work` makes of the weights and each thread's run of blocks."""
        tf = tensorflow()

        def share(index: Array) -> Any:
            with placed():
                return work(tf.constant(weights), [self.blocks[k] for k in index])

        def attempt() -> list[Any]:
            with cores() as (threads, _), placed():
                most = min(len(self._rows), len(self._rows) * self._each // _WORTH_SHARING)
                threads = 1 if on_gpu() else max(1, min(threads, most))
                self.blocks = self.blocks or self._split(threads)
                runs = np.array_split(np.arange(len(self.blocks)), min(threads, len(self.blocks)))
                return in_parallel(share, runs)

        return shrinking(attempt, self._shrink)

    def _shrink(self) -> bool:
        """Halve the blocks, of this batch and of later ones, unless they are single rows."""
        rows = min(self._engine.room // self._each, len(self._rows))
        self._engine.room, self.blocks = rows // 2 * self._each, []
        return rows > 1

    def _split(self, threads: int) -> list[Block]:
        """As many blocks for each thread."""
        tf, system, shape = tensorflow(), self._system, self._engine.architecture
        count = -(-len(self._rows) // max(1, self._engine.room // self._each))
        count = min(-(-count // threads) * threads, len(self._rows))
        pieces = tf.constant(shape.pieces, "int32")

        def placing(arrays: list[Array]) -> Block:
            return {t: [tf.constant(a.astype(t)) for a in arrays] for t in ("float64", "float32")}

        common, blocks = len(system.design) == 1 and placing([system.design]), []
        for index in np.array_split(self._rows, count):
            arrays = []
            for m, mixing in enumerate(system.mixing):
                points = np.split(system.features[m, index, None, None], 1 + (shape.rank > 0), -1)
                if shape.rank:
                    points[m] = points[m][:, :, :, :1]
                factors = np.tile(system.factors[m, index], shape.rank or 1)[..., None]
                arrays += [factors[:, None, None], mixing[None, :, :, None, None], *points]
            design, terms = common or placing([system.design[index]]), placing(arrays)
            blocks.append({t: [pieces, *design[t], *terms[t]] for t in terms})
        return blocks
