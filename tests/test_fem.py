import pickle

import numpy as np
import pytest
from fem_tools import Given, box, error, inside, probe, solved, system_of

import greentoolbox as gt
from greentoolbox.solvers import fem
from greentoolbox.solvers.fem.green import green


def bubble(x, k):
    """u = (1 − r²) sin(k·x) and its Laplacian."""
    rest, phase = 1 - np.sum(x**2, axis=1), x @ k
    laplacian = -(2 * len(k) + rest * (k @ k)) * np.sin(phase) - 4 * phase * np.cos(phase)
    return rest * np.sin(phase), laplacian


@pytest.mark.parametrize(
    ("name", "k", "tolerance"),
    [
        ("poisson-disk", [24.0, 20.0], 1e-9),
        ("poisson-disk", [70.0, 40.0], 1e-9),
        ("poisson-ball", [6.0, 7.0, 6.0], 1e-6),
    ],
)
def test_the_spectral_solver_matches_a_manufactured_solution(name, k, tolerance):
    operator, k = gt.operator(name), np.array(k)
    x = operator.domain.nodes()
    assert error(operator.solve(lambda p: bubble(p, k)[1], x), bubble(x, k)[0]) < tolerance


def test_curved_elements_match_the_spectral_solver_and_the_closed_form():
    general, disk = gt.operator("poisson", domain="disk"), gt.operator("poisson-disk")
    data = gt.generate(disk, pairs=3)
    assert error(gt.generate(general, pairs=3).u, data.u) < 2e-6
    x, y = inside(disk.domain, 300), inside(disk.domain, 30, seed=1)
    assert error(general.green(x, y), disk.green(x, y)) < 1e-4


def test_the_square_against_its_sine_series_and_its_images():
    operator = gt.operator("poisson-square")
    x, y = inside(operator.domain, 200), inside(operator.domain, 20, seed=1)

    def mode(p):
        return np.sin(3 * np.pi * p[:, 0]) * np.sin(7 * np.pi * p[:, 1])

    assert error(operator.solve(mode, x), -mode(x) / (58 * np.pi**2)) < 1e-6
    assert error(operator.numerical_green(x, y)[..., 0, 0], operator.green(x, y)) < 1e-6
    assert not operator.numerical_green(x, np.array([[0.0, 0.3], [2.0, 2.0]])).any()
    with pytest.raises(gt.InputError, match="outside the domain"):
        operator.solve(mode, [[0.5, 1.5]])
    assert pickle.loads(pickle.dumps(operator)).name == "poisson-square"


def test_the_balls_closed_form_integrates_to_its_solution():
    operator = gt.operator("poisson-ball")
    y, weights = operator.domain.region().quadrature(60_000)
    x = 0.8 * inside(operator.domain, 10)
    assert error(operator.green(x, y) @ weights, (np.sum(x**2, axis=1) - 1) / 6) < 5e-3


class Variable(fem.Elliptic):
    """Solved by u = exp(x₁ + 2x₂)."""

    domain: gt.Domain

    def diffusion(self, x):
        return (1 + x[:, 0, None, None]) * (np.eye(x.shape[1]) + 0.5)

    def advection(self, x):
        return x[:, ::-1]

    def reaction(self, x):
        return 1j * x[:, 1]

    def boundary_value(self, x):
        return np.exp(x[:, 0] + 2 * x[:, 1])

    def forcing(self, x):
        k = np.array([1.0, 2.0, 0.0])[: x.shape[1]]
        factor = 9.5 * (1 + x[:, 0]) + 2.5 + self.advection(x) @ k + self.reaction(x)
        return (factor * self.boundary_value(x))[None, :, None]


@pytest.mark.parametrize(("d", "degree"), [(2, 1), (2, 3), (2, 6), (3, 2), (3, 4)])
def test_elements_converge_at_their_order(d, degree):
    errors = []
    for n in (2, 4):
        operator = Variable(box(d, n))
        x = inside(operator.domain, 500)
        system = system_of(operator, degree)
        errors.append(error(solved(system, operator.forcing, x)[:, 0], operator.boundary_value(x)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.4)


@pytest.mark.parametrize(("d", "n", "degree", "tolerance"), [(2, 8, 5, 2e-3), (3, 3, 3, 2e-2)])
def test_a_variable_kernel_reproduces_the_solver(d, n, degree, tolerance):
    """∫∫ v(x) G(x, y) f(y) = ∫ v u. The inner integral, over x, is smooth in y."""
    operator = Variable(box(d, n))
    mesh = operator.domain.mesh()
    system = system_of(operator, degree)
    t, w = np.polynomial.legendre.leggauss(8 if d == 2 else 5)
    y = np.stack(np.meshgrid(*[(t + 1) / 2] * d), axis=-1).reshape(-1, d)
    dy = np.prod(np.meshgrid(*[w / 2] * d), axis=0).ravel()
    x, dx = mesh.quadrature(6000)
    u = system.responses(operator.forcing, probe(system, x))[1, :, 0]
    by_kernel = green(system, x, y)[..., 0, 0] @ (dy * operator.forcing(y).ravel())
    v = dx * np.cos(x[:, 0])
    assert v @ by_kernel == pytest.approx(v @ u, rel=tolerance)


@pytest.mark.parametrize("k", [9, 4j, 5 + 1j])
def test_helmholtz_against_its_eigenfunction_series(k):
    class Helmholtz(fem.Elliptic):
        domain = box(2, 5)

        def reaction(self, x):
            return np.real_if_close(k**2)

    operator = Helmholtz()
    system = system_of(operator, 6)
    x = inside(operator.domain, 50) * [1, 0.4]
    y = 1 - inside(operator.domain, 20, seed=1) * [1, 0.4]
    n = np.pi * np.arange(1, 60)[:, None, None]
    s = np.sqrt(n**2 - k**2 + 0j)
    along = -np.sinh(s * x[:, None, 1]) * np.sinh(s * (1 - y[:, 1])) / (s * np.sinh(s))
    series = np.sum(2 * np.sin(n * x[:, None, 0]) * np.sin(n * y[:, 0]) * along, axis=0)
    assert error(green(system, x, y)[..., 0, 0], series) < 1e-3


def test_resonance_is_refused():
    operator = gt.operator("helmholtz-2d", k=2.4048, domain="disk")
    with pytest.raises(gt.SolverError, match="resonant"):
        operator.homogeneous([[0.0, 0.0]])


def test_a_re_entrant_corner_is_resolved():
    points = box(2, 2).mesh().points * 2 - 1
    square = gt.Mesh.from_points(points)
    centres = square.points[square.cells].mean(axis=1)

    class Wedge(fem.Elliptic):
        domain = Given(gt.Mesh(square.points, square.cells[~(centres < 0).all(axis=1)]))

        def boundary_value(self, x):
            angle = np.arctan2(x[:, 1] - x[:, 0], x[:, 1] + x[:, 0])
            return np.hypot(*x.T) ** (2 / 3) * np.cos(2 * angle / 3)

    x = inside(Wedge.domain, 500)
    assert error(Wedge().homogeneous(x), Wedge().boundary_value(x)) < 1e-5


@pytest.mark.parametrize(("d", "n", "degree", "tolerance"), [(2, 6, 4, 5e-3), (3, 4, 3, 5e-2)])
def test_stokes_responses_and_kernel(d, n, degree, tolerance):
    class Channel(fem.Stokes):
        inputs = outputs = d
        domain = box(d, n)

        def boundary_value(self, x):
            return np.roll(x, 1, axis=1) ** 2

    operator = Channel(mu=0.5)
    mesh = operator.domain.mesh()
    system = system_of(operator, degree)
    x = inside(operator.domain, 100)
    # u has Laplacian 2, and p = |x|².
    u = solved(system, lambda p: (2 * operator.mu - 2 * p)[None], x)
    assert error(u, operator.boundary_value(x)) < 1e-6

    def swirl(p):
        return np.exp(np.roll(p, 1, axis=1) * 2)[None]

    (y, dy), x = mesh.quadrature(40_000), x[:6]
    by_kernel = np.einsum("xyij,yj->xi", green(system, x, y), dy[:, None] * swirl(y)[0])
    assert error(by_kernel, system.responses(swirl, probe(system, x))[1]) < tolerance


def test_the_cavity_has_its_known_vortex():
    operator = gt.operator("stokes-cavity")
    t, w = np.polynomial.legendre.leggauss(30)
    # The stream function has its extreme, −0.100076, at (0.5, 0.765).
    x = np.column_stack([np.full(30, 0.5), 0.765 * (t + 1) / 2])
    assert 0.765 / 2 * w @ operator.homogeneous(x)[:, 0] == pytest.approx(-0.100076, abs=2e-5)


@pytest.mark.parametrize(
    ("base", "method", "value", "message"),
    [
        (fem.Elliptic, "diffusion", lambda x: x[:, 0] - 0.5, "not elliptic"),
        (fem.Elliptic, "reaction", lambda x: x, "reaction returned shape"),
        (fem.Elliptic, "advection", lambda x: np.nan, "NaN"),
        (fem.Stokes, "boundary_value", lambda x: x, "net flow"),
    ],
)
def test_an_ill_posed_problem_is_refused(base, method, value, message):
    kind = type("Bad", (base,), {"domain": box(2, 2), method: staticmethod(value)})
    with pytest.raises(gt.GreenToolboxError, match=message):
        kind().homogeneous([[0.5, 0.5]])


def test_an_interval_is_refused():
    with pytest.raises(gt.InputError, match="two or three dimensions"):
        gt.generate(gt.operator("poisson", domain="interval"))


def test_a_coarse_mesh_gets_points_that_resolve_its_forcing():
    operator = gt.operator("poisson", domain=box(2, 1))
    sampling = operator.sampling()
    nodes = operator.domain.nodes(sampling.forcing_points)
    gaps = np.linalg.norm(nodes[:, None] - nodes, axis=2) + np.eye(len(nodes))
    assert 600 <= len(nodes) <= 900
    assert sampling.kernel.length_scale > 2.5 * np.median(gaps.min(axis=1))
