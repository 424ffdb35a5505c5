"""Neumann, Robin and periodic walls, and elasticity, against closed forms."""

import numpy as np
import pytest
from fem_tools import Given, box, error, inside, probe, solved, system_of
from scipy import special

import greentoolbox as gt
from greentoolbox.solvers import fem
from greentoolbox.solvers.fem import free_space, grading
from greentoolbox.solvers.fem.green import green
from greentoolbox.solvers.spectral import ODE


def side(axis, value):
    return lambda x: x[:, axis] == value


LEFT, RIGHT, BOTTOM, TOP = side(0, 0), side(0, 1), side(1, 0), side(1, 1)


def posed(domain, conditions, base=fem.Elliptic, **members):
    members = {k: staticmethod(v) if callable(v) else v for k, v in members.items()}
    members |= {"domain": domain, "wall_conditions": lambda self: conditions}
    return type("Posed", (base,), members)()


def rate(make, forcing, exact, degree, sizes):
    errors = []
    for n in sizes:
        operator = make(n)
        x = inside(operator.domain, 500)
        u = solved(system_of(operator, degree), forcing, x)
        errors.append(error(u, exact(x).reshape(u.shape)))
    return np.log(errors[0] / errors[1]) / np.log(sizes[1] / sizes[0])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("d", "degree"), [(2, 1), (2, 4), (3, 2)])
def test_neumann_and_robin_walls_converge_at_their_order(d, degree, sign):
    a, k = np.eye(d) + 0.4, np.array([1.0, -2.0, 0.5])[:d]

    def u(x):
        return np.exp(x @ k)

    def alpha(x):
        return 1 + x[:, 0]

    conditions = [
        fem.Neumann(lambda x: -(a @ k)[0] * u(x), on=LEFT),
        fem.Robin(alpha, lambda x: ((a @ k)[1] + alpha(x)) * u(x), on=TOP),
    ]

    def make(n):
        return posed(box(d, n), conditions, diffusion=sign * a, boundary_value=u)

    found = rate(make, lambda x: sign * k @ a @ k * u(x)[None, :, None], u, degree, (4, 8))
    assert found == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize(
    ("d", "degree", "sizes"), [(2, 2, (8, 16)), (2, 5, (4, 8)), (3, 2, (4, 8))]
)
def test_a_torus_converges_at_its_order(d, degree, sizes):
    conditions = [fem.Periodic(side(axis, 0), side(axis, 1)) for axis in range(d)]
    k = 2 * np.pi * np.array([1, -1, 1])[:d]

    def u(x):
        return np.exp(1j * x @ k)

    def make(n):
        return posed(box(d, n), conditions, advection=np.eye(d)[0], reaction=-200)

    found = rate(make, lambda x: (1j * k[0] - k @ k - 200) * u(x)[None, :, None], u, degree, sizes)
    assert found == pytest.approx(degree + 1, abs=0.4)


@pytest.mark.parametrize(
    ("d", "degree", "plane_stress"), [(2, 2, False), (2, 4, True), (3, 2, False)]
)
def test_elasticity_converges_at_its_order(d, degree, plane_stress):
    modulus, nu = 2.0, 0.2
    mu = modulus / (2 * (1 + nu))
    lame = modulus * nu / (1 - nu**2 if plane_stress else (1 + nu) * (1 - 2 * nu))
    k, v = np.array([1.0, -2.0, 0.5])[:d], np.array([1.0, 3.0, -1.0])[:d]
    stress = lame * (k @ v) * np.eye(d) + mu * (np.outer(k, v) + np.outer(v, k))

    def wave(vector):
        return lambda x: np.exp(x @ k)[:, None] * vector

    conditions = [
        fem.Neumann(wave(stress[0]), on=RIGHT),
        fem.Robin(3, wave(3 * v - stress[1]), on=BOTTOM),
        fem.Dirichlet(wave(v)),
    ]
    members = {"youngs_modulus": modulus, "poisson_ratio": nu, "plane_stress": plane_stress}

    def make(n):
        return posed(box(d, n), conditions, fem.Elasticity, **members)

    found = rate(make, lambda x: wave(-stress @ k)(x)[None], wave(v), degree, (3, 6))
    assert found == pytest.approx(degree + 1, abs=0.4)


def near_and_far(domain):
    """Points x, and sources y of which some are close to an x, to a wall or to a corner."""
    x, y = inside(domain, 300), inside(domain, 12, seed=1)
    y = np.vstack([y, [[0.3, 0.999], [0.002, 0.6], [0.99, 0.98], [0.7, 1.0]]])
    return np.vstack([x, y + (0.5 - y) / 100]), y


def along_x2(x, y, s, low, high):
    """The kernel of u″ − s²u on [0, 1], whose ends reflect with the factors `low` and `high`."""
    gap, total = np.abs(x[:, None, 1] - y[:, 1]), x[:, None, 1] + y[:, 1]
    waves = np.exp(-s * gap) + low * np.exp(-s * total) + high * np.exp(-s * (2 - total))
    return -(waves + low * high * np.exp(-s * (2 - gap))) / (
        2 * s * (1 - low * high * np.exp(-2 * s))
    )


def test_the_kernel_with_drift_anisotropy_and_an_insulated_wall():
    (a1, a2), (b1, b2) = (0.2, 2.0), (-4.0, 30.0)
    operator = posed(
        box(2, 1), [fem.Neumann(on=TOP)], diffusion=np.diag([a1, a2]), advection=np.array([b1, b2])
    )
    x, y = near_and_far(operator.domain)
    beta, n = -np.array([b1 / a1, b2 / a2]) / 2, np.pi * np.arange(1, 3000)[:, None, None]
    s = np.sqrt((a1 * (n**2 + beta[0] ** 2)) / a2 + beta[1] ** 2)
    modes = 2 * np.sin(n * x[:, None, 0]) * np.sin(n * y[:, 0]) / a2
    series = np.sum(modes * along_x2(x, y, s, -1, (s - beta[1]) / (s + beta[1])), axis=0)
    series *= np.exp((x[:, None] - y) @ beta)
    apart = np.abs(x[:, None, 1] - y[:, 1]) > 3e-3  # Elsewhere the series converges slowly.
    kernel = operator.green(x, y)
    assert error(kernel[apart], series[apart]) < 2e-4
    # With fewer points than sources, the adjoint equation is solved instead.
    assert error(operator.green(x[:8], y), kernel[:8]) < 2e-4


def test_the_kernel_with_periodic_and_robin_walls():
    conditions = [fem.Periodic("left", "right"), fem.Robin(4, on="top"), fem.Neumann()]
    operator = posed(gt.domain("square", points=16), conditions, reaction=-1)
    x, y = near_and_far(operator.domain)
    n = 2 * np.pi * np.arange(1000)[:, None, None]
    s, modes = np.sqrt(n**2 + 1), np.where(n, 2, 1) * np.cos(n * (x[:, None, 0] - y[:, 0]))
    series = np.sum(modes * along_x2(x, y, s, 1, (s - 4) / (s + 4)), axis=0)
    apart = np.abs(x[:, None, 1] - y[:, 1]) > 2e-3
    assert error(operator.green(x, y)[apart], series[apart]) < 2e-5
    assert not np.isfinite(operator.green(y, y).diagonal()).any()


def test_the_kernel_of_a_disk_with_an_absorbing_wall():
    k, alpha = 3.0, -3j
    operator = posed(gt.domain("disk"), [fem.Robin(alpha)], reaction=k**2, complex_valued=True)
    x, y = 0.9 * inside(operator.domain, 100), np.array([[0.1, 0.2], [0, -0.99], [0.6, 0.8]])
    z, w = (x @ [1, 1j])[:, None], y @ [1, 1j]
    n = np.arange(-100, 101)[:, None, None]
    outer = k * special.h1vp(n, k) + alpha * special.hankel1(n, k)
    inner = k * special.jvp(n, k) + alpha * special.jv(n, k)
    echo = outer * special.jv(n, k * abs(z)) / inner * special.jv(n, k * abs(w))
    exact = special.hankel1(0, k * abs(z - w)) - np.sum(echo * np.exp(1j * n * np.angle(z / w)), 0)
    assert error(operator.green(x, y), exact / 4j) < 1e-4


def test_the_kernel_of_a_cube_against_its_images():
    conditions = [fem.Periodic(LEFT, RIGHT), fem.Dirichlet(on=BOTTOM), fem.Neumann()]
    operator = posed(box(3, 4), conditions, reaction=-9)
    x, y = inside(operator.domain, 200), inside(operator.domain, 10, seed=1)
    exact = 0
    for i, j, k, p, q in np.ndindex(7, 3, 3, 2, 2):
        pole = y * [1, (-1) ** p, (-1) ** q] + [i - 3, 2 * j - 2, 2 * k - 2]
        r = np.linalg.norm(x[:, None] - pole, axis=2)
        exact -= (-1) ** (p + j - 1) * np.exp(-3 * r) / (4 * np.pi * r)
    assert error(green(system_of(operator, 4), x, y)[..., 0, 0], exact) < 5e-3


def test_a_change_of_condition_along_a_wall_is_resolved():
    """√r cos(θ/2) is insulated on one side of its tip, which is no node, and held on the other."""

    def u(x):
        return np.sqrt(x @ [1, 1j] - 0.37).real

    conditions = [fem.Neumann(on=lambda x: BOTTOM(x) & (x[:, 0] > 0.37))]
    operator = posed(box(2, 1), conditions, boundary_value=u)
    x = inside(operator.domain, 500)
    assert error(operator.homogeneous(x), u(x)) < 5e-5


def test_the_kernel_across_a_jump():
    """With the jump on the line of symmetry, the kernel is the uniform one and its mirror image."""
    contrast, plain = 6.0, gt.operator("poisson-square")
    operator = posed(box(2, 2), [], diffusion=lambda x: np.where(x[:, 0] > 0.5, contrast, 1))
    x = inside(operator.domain, 500)
    y = np.array([[0.2, 0.3], [0.45, 0.6], [0.49, 0.2], [0.495, 0.7]])
    echo = (1 - contrast) / (1 + contrast)
    mirrored = np.column_stack([np.maximum(x[:, 0], 1 - x[:, 0]), x[:, 1]])
    assert error(operator.green(x, y), plain.green(x, y) + echo * plain.green(mirrored, y)) < 2e-4


@pytest.mark.parametrize("nu", [0.2, 0.5])
@pytest.mark.parametrize("d", [2, 3])
def test_a_point_force_and_its_image_vanish_on_the_wall_and_are_in_balance(d, nu):
    rng = np.random.default_rng(d)
    normal = np.linalg.qr(rng.standard_normal((d, d)))[0][0]

    def total(x):
        (jet, p), (image, q) = (
            free_space.kelvin(x + 0.3 * normal, nu),
            free_space.held_wall(x - 0.3 * normal, nu, normal, 0.3),
        )
        gradient = (jet + image)[:, :, 1:]
        stress = gradient + gradient.swapaxes(1, 2) - np.einsum("ik,nj->nikj", np.eye(d), p + q)
        return (jet + image)[:, :, 0], gradient, stress

    x = rng.standard_normal((20, d))
    wall = x - np.outer(x @ normal, normal)
    assert np.abs(total(wall)[0]).max() < 1e-14
    x, h = wall - normal, 1e-5
    ahead, behind = ([total(x + sign * h * step) for step in np.eye(d)] for sign in (1, -1))
    slopes = np.stack([a[0] - b[0] for a, b in zip(ahead, behind, strict=True)], axis=2) / (2 * h)
    assert error(slopes, total(x)[1]) < 1e-7
    assert np.abs(sum((ahead[k][2] - behind[k][2])[:, :, k] for k in range(d))).max() < 1e-7 * h


@pytest.mark.parametrize(
    ("base", "d", "n", "degree", "tolerance"),
    [(fem.Elasticity, 2, 6, 4, 1e-3), (fem.Elasticity, 3, 3, 3, 1e-2), (fem.Stokes, 2, 6, 4, 2e-3)],
)
def test_a_vector_kernel_reproduces_the_solver(base, d, n, degree, tolerance):
    conditions = [fem.Periodic(LEFT, RIGHT), fem.Robin(0.5, on=TOP)]
    varying = {"youngs_modulus": lambda x: 1 + x[:, 1]} if base is fem.Elasticity else {}
    operator = posed(box(d, n), conditions, base, **varying)
    system, (y, dy) = system_of(operator, degree), operator.domain.mesh().quadrature(30_000)
    x = 0.1 + 0.8 * inside(operator.domain, 8)

    def swirl(p):
        return np.exp(np.roll(p, 1, axis=1) * 2)[None]

    by_kernel = np.einsum("xyij,yj->xi", green(system, x, y), dy[:, None] * swirl(y)[0])
    assert error(by_kernel, system.responses(swirl, probe(system, x))[1]) < tolerance


def test_poiseuille_flow_through_open_and_periodic_ends():
    x = inside(box(2, 1), 50)
    flow = np.outer(x[:, 1] * (1 - x[:, 1]), [1, 0])
    pushed = posed(box(2, 2), [fem.Neumann([2, 0], on=LEFT), fem.Neumann(on=RIGHT)], fem.Stokes)
    assert error(solved(system_of(pushed, 3), lambda p: 0 * p[None], x), flow) < 1e-6
    looped = posed(box(2, 2), [fem.Periodic(LEFT, RIGHT)], fem.Stokes)
    assert error(solved(system_of(looped, 3), lambda p: 0 * p[None] - [2, 0], x), flow) < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_splitting_keeps_names_conformity_and_periodic_twins(seed):
    rng, mesh = np.random.default_rng(seed), gt.domain("square", points=16).mesh()
    for _ in range(5):
        mesh = grading.split(mesh, rng.random(len(mesh.cells)) < 0.1, shifts=[np.array([1.0, 0])])
    sides = {name: mesh.points[facets] for name, facets in mesh.boundaries.items()}
    assert mesh.volume == pytest.approx(1) and sum(map(len, sides.values())) == len(mesh.boundary)
    assert (sides["top"][..., 1] == 1).all() and (sides["left"][..., 0] == 0).all()
    assert np.array_equal(np.unique(sides["left"][..., 1]), np.unique(sides["right"][..., 1]))


def two_squares():
    mesh = box(2, 1).mesh()
    points = np.vstack([mesh.points, mesh.points + np.array([2, 0])])
    return Given(gt.Mesh(points, np.vstack([mesh.cells, mesh.cells + 4])))


SQUARE = gt.domain("square", points=9)


@pytest.mark.parametrize(
    ("domain", "conditions", "members", "message"),
    [
        (SQUARE, [fem.Neumann()], {}, "singular.*fem.Dirichlet.*reaction"),
        (SQUARE, [fem.Robin(0)], {"advection": np.ones(2)}, "singular"),
        (SQUARE, [fem.Periodic(LEFT, RIGHT), fem.Periodic(TOP, BOTTOM)], {}, "singular"),
        (SQUARE, [fem.Neumann()], {"base": fem.Elasticity}, "singular"),
        (two_squares(), [fem.Dirichlet(on=LEFT), fem.Neumann()], {}, r"the piece .* \[2\."),
        (SQUARE, [fem.Neumann()], {"reaction": np.pi**2}, "resonant"),
        (SQUARE, [fem.Robin(-1, on=TOP), fem.Neumann(on=("left", "right"))], {}, "resonant"),
        (SQUARE, [fem.Neumann(on="tpo")], {}, "Did you mean top"),
        (box(2, 1), [fem.Neumann(on="top")], {}, "physical group"),
        (SQUARE, [fem.Neumann("top")], {}, "with on="),
        (SQUARE, [fem.Neumann(on=side(0, 2))], {}, "1, Neumann, applies to no part"),
        (SQUARE, [fem.Dirichlet(), fem.Robin(1, on=TOP)], {}, "2, Robin, applies to no part"),
        (SQUARE, [fem.Neumann(on=lambda x: x[:, 0])], {}, "True or False"),
        (SQUARE, [fem.Neumann(np.nan, on=TOP)], {}, "NaN"),
        (SQUARE, [fem.Periodic(LEFT, TOP)], {}, "do not match"),
        (SQUARE, {"top": "neumann"}, {}, "must return a list"),
        (SQUARE, [], {"base": fem.Elasticity, "poisson_ratio": 0.5}, "below 0.5"),
        (SQUARE, [], {"base": fem.Elasticity, "youngs_modulus": 0}, "positive"),
        (box(3, 1), [], {"base": fem.Elasticity, "plane_stress": True}, "2D domain"),
    ],
)
def test_an_ill_posed_problem_is_refused(domain, conditions, members, message):
    with pytest.raises(gt.GreenToolboxError, match=message):
        posed(domain, conditions, **members).homogeneous(inside(domain, 1))


@pytest.mark.parametrize(
    ("base", "wrong", "right"),
    [
        (fem.Elliptic, "conditions", "wall_conditions"),
        (fem.Stokes, "boundary_conditions", "wall_conditions"),
        (fem.Elliptic, "difusion", "diffusion"),
        (fem.Elliptic, "diffusivity", "diffusion"),
        (fem.Elliptic, "Reaction", "reaction"),
        (fem.Elliptic, "boundary_values", "boundary_value"),
        (fem.Elasticity, "poissons_ratio", "poisson_ratio"),
        (ODE, "boundary_conditions", "conditions"),
        (ODE, "condition", "conditions"),
        (gt.operators()["helmholtz-2d"], "reactoin", "reaction"),
        (gt.operators()["laplace"], "boundary_conditions", "conditions"),
    ],
)
def test_a_method_that_would_be_ignored_is_refused(base, wrong, right):
    with pytest.raises(gt.PluginError, match=f"`{wrong}`.*`{right}`"):
        type("Slip", (base,), {wrong: lambda self, x: 1.0})()


def test_a_parameter_that_would_be_ignored_is_refused():
    class Rubber(fem.Elasticity):
        nu: float = 0.49

    with pytest.raises(gt.PluginError, match=r"`nu`.*`poisson_ratio`"):
        Rubber()


def test_helpers_and_parameters_are_left_alone():
    class Material(fem.Elliptic):
        domain = SQUARE
        conductivity: float = 2.0

        def conditions(self):
            return self.conductivity

        def walls(self, x):
            return x

        reaction_rate = fraction = diffusion_time = boundary_length = walls

    class Heated(Material):
        def boundary_value(self, x):
            return self.conditions()

    assert Heated().homogeneous([[0.3, 0.4]]) == pytest.approx(2)


@pytest.mark.parametrize("name", ["anisotropic-diffusion", "inclusion", "elastic-plate"])
def test_the_catalogues_solvers_agree_with_their_kernels(name):
    gt.testing.check_operator(name, rtol=2e-3)


@pytest.mark.parametrize("ends", [(0.2, 0.55), (0.001, 0.002), (0.5, 0.999)])
def test_the_inclusions_mesh_follows_its_edges(ends):
    operator = gt.operator("inclusion", x1=ends)
    corners = operator.domain.mesh().points[operator.domain.mesh().cells]
    area = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
    within = operator.diffusion(corners.mean(axis=1)) == -operator.contrast
    assert area[within].sum() == pytest.approx(np.ptp(ends) * np.ptp(operator.x2))


@pytest.mark.parametrize("sides", [(5, 0.04), (3, 0.1, 0.1)])
def test_a_thin_region_gets_several_points_across(sides):
    mesh = box(len(sides), 1).mesh()
    operator = gt.operator("poisson", domain=Given(gt.Mesh(mesh.points * sides, mesh.cells)))
    spacing = (np.prod(sides) / operator.sampling().sensors) ** (1 / len(sides))
    assert min(sides) / spacing == pytest.approx(4, rel=0.05)
