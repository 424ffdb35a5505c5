"""What the tests of meshes and finite elements share."""

import signal
from contextlib import contextmanager
from itertools import permutations
from unittest import mock

import numpy as np
import pytest

import greentoolbox as gt
from greentoolbox.solvers.fem import ladder


class Given(gt.Domain):
    cells: gt.Mesh

    def mesh(self):
        return self.cells


def box(d, n):
    """The unit square or cube, in n parts each way. Opposite sides match."""
    node = np.arange((n + 1) ** d).reshape([n + 1] * d)
    paths = [np.cumsum([0, *steps]) for steps in permutations((n + 1) ** np.arange(d))]
    cells = node[(slice(n),) * d].reshape(-1, 1, 1) + np.array(paths)
    return Given(gt.Mesh(np.indices(node.shape).reshape(d, -1).T / n, cells.reshape(-1, d + 1)))


def error(values, exact):
    return np.linalg.norm(values - exact) / np.linalg.norm(exact)


def inside(domain, count, seed=0):
    return domain.mesh().sample(count, np.random.default_rng(seed))


def system_of(operator, degree):
    """Elements of one degree on the domain's own mesh."""
    with mock.patch.object(ladder, "fitted_mesh", lambda domain, *_: domain.mesh()):
        return operator._ladder._system((0, degree))


def probe(system, x):
    return system.space.probe(*system.space.locate(x))


def solved(system, forcing, x):
    return system.responses(forcing, probe(system, x)).sum(axis=0)


@contextmanager
def gmsh_session():
    try:
        import gmsh
    except (ImportError, OSError):
        pytest.skip("Gmsh cannot be imported")
    gmsh.initialize(interruptible=False, readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh
    finally:
        gmsh.finalize()
        if hasattr(signal, "SIGPIPE"):  # Gmsh made it fatal.
            signal.signal(signal.SIGPIPE, signal.SIG_IGN)
