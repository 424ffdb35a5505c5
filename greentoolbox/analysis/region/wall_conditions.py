"""The condition on each side of a region, for an equation that was recovered from the pairs."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from greentoolbox.analysis.bands import standard_error
from greentoolbox.analysis.probe import Probe, Sample, norm, ratio, rms
from greentoolbox.analysis.region.walls import outward
from greentoolbox.analysis.stencils import Stencils
from greentoolbox.analysis.verdicts import CLEAR, verdict
from greentoolbox.analysis.weak_form import Balance
from greentoolbox.arrays import Array
from greentoolbox.learn.statement import Wall

_CORNER = np.cos(np.radians(35))  # facets that bend less belong to one smooth side
_MOST = 16  # sides; a ragged outline has more, and is read as a whole
_FACETS = 32  # of a side, which are enough to read its condition
_LEAK = 0.2  # of the usual flux: such fits leave up to a tenth, and a periodic wall over a half
_DEGREE, _MODES = 5, 3  # fits from one side only amplify errors, so are short and of smooth modes


def read_walls(probe: Probe, found: Balance) -> Iterator[Wall]:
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
        beta = np.zeros((2, len(held))) if held.all() else _robin(probe, found, some)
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


def _robin(probe: Probe, found: Balance, facets: Array) -> Array:
    """(2, components): the β for which n·A∇u + β u is least, and that plus its standard error."""
    x, modes = facets.mean(axis=1), found.modes
    stencils = Stencils(modes.x, x, min(modes.degree, _DEGREE))
    series = stencils.series(modes.u[..., :_MODES])
    u, slope = (
        np.einsum("...nqs,nsjm->...njm", jet, series) for jet in stencils.jets(x[:, None], 1)
    )
    tensors = found.statement.coefficients(x)[0]
    conormals = np.einsum("nk,vnikjl->vnijl", outward(probe, facets), tensors)
    flux = np.einsum("vnijl,lnjm->vnim", conormals, slope, optimize=True)
    size = rms(u, (0, 2))
    beta = -np.mean(u.conj() * flux, axis=(1, 3)) / size**2
    misfit = rms(flux[0] + beta[0, :, None] * u, (0, 2))
    # The band is the change of β that would leave as large a misfit again.
    error = np.hypot(misfit / size / CLEAR, standard_error(beta))
    # The flux that a gradient of this size would carry, if nothing were to stop it.
    usual = np.linalg.norm(rms(conormals[0], 0) * rms(slope, (0, 1, 3))[:, None], axis=(1, 2))
    return np.where(misfit <= _LEAK * usual, [beta[0], beta[0] + error], np.nan)
