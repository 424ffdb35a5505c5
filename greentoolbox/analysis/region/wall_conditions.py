"""The condition on each side of a region, for an equation that was recovered from the pairs."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from greentoolbox.analysis.probe import Probe, Sample, norm, ratio, rms
from greentoolbox.analysis.region.walls import STEP, outward, span
from greentoolbox.analysis.verdicts import CLOSE, verdict
from greentoolbox.arrays import Array
from greentoolbox.learn.statement import Statement, Wall
from greentoolbox.model.galerkin import kernel

_CORNER = np.cos(np.radians(35))  # facets that bend less belong to one smooth side
_MOST = 16  # sides; a ragged outline has more, and is read as a whole
_FAR = 0.2  # of the region's length: sources this far off leave G smooth at a wall
_FACETS = 32  # of a side, which are enough to read its condition


def read_walls(probe: Probe, statement: Statement) -> Iterator[Wall]:
    """A component's β is NaN where it is not held, and no Robin condition fits either."""
    for facets in _sides(probe):
        some = facets[np.random.default_rng(0).permutation(len(facets))[:_FACETS]]
        # Corners lie on a curved wall itself, and the middles of its facets do not.
        corners = some[:, 0]
        sizes = Sample(probe.green(corners, probe.points), probe.local(corners)).sizes
        shares = map(ratio, map(norm, sizes), map(norm, probe.samples.sizes))
        held = np.array(
            [bool(verdict(*pair)) for pair in zip(shares, probe.row_errors, strict=True)]
        )
        beta = np.zeros((2, len(held))) if held.all() else _robin(probe, statement, some)
        yield Wall(facets, held, np.where(held, 0, beta))


def _sides(probe: Probe) -> list[Array]:
    nodes = probe.model.mesh.boundary
    facets, rows = probe.model.mesh.points[nodes], np.indices(nodes.shape)[0]
    touching = sparse.csr_array((np.ones(nodes.size), (rows.ravel(), nodes.ravel())))
    first, second = (touching @ touching.T).nonzero()
    normals = outward(probe, facets)
    smooth = np.vecdot(normals[first], normals[second]) > _CORNER
    links = sparse.csr_array((np.ones(smooth.sum()), (first[smooth], second[smooth])))
    count, labels = connected_components(links)
    return [facets[labels == k] for k in range(count)] if count <= _MOST else [facets]


def _robin(probe: Probe, statement: Statement, facets: Array) -> Array:
    """(2, components): the β for which n·A∇G + β G is least, and that plus its standard error."""
    x, normals, step = facets.mean(axis=1), outward(probe, facets), STEP * span(probe)
    far = cdist(x, probe.points) > _FAR * span(probe)

    def green(shift: Array) -> Array:
        """(n, sources, i, inputs), for forcing without units."""
        values = kernel(probe.model, x - step * normals + shift, probe.points)
        return np.where(far[..., None, None], values * probe.forcing_spread, 0)

    sides = np.array([[green(h), green(-h)] for h in step * np.eye(x.shape[1])])
    u, slope = sides.mean(axis=(0, 1)), (sides[:, 0] - sides[:, 1]) / (2 * step)
    tensors = statement.coefficients(x)[0]
    conormals = np.einsum("nk,vnikjl->vnijl", normals, tensors)
    flux = np.einsum("vnijl,lnsjm->vnsim", conormals, slope, optimize=True)
    sizes = rms(u, (0, 1, 3))
    beta = -np.mean(u.conj() * flux, axis=(1, 2, 4)) / sizes**2
    misfit = rms(flux[0] + beta[0, :, None] * u, (0, 1, 3))
    # The flux that a gradient of this size would carry, if nothing were to stop it.
    usual = np.linalg.norm(
        rms(conormals[0], 0) * rms(slope, (1, 2, 4)).T.sum(1)[:, None], axis=(1, 2)
    )
    error = np.hypot(misfit / sizes, rms(beta[1:] - beta[0], 0))
    return np.where(misfit <= CLOSE * usual, [beta[0], beta[0] + error], np.nan)
