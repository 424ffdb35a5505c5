"""Errors of the 2D and 3D solvers on their default forcing, as a Markdown table.

Run: python tests/benchmarks/pde_solvers.py [MESH ...]
"""

import sys
from pathlib import Path

import numpy as np

import greentoolbox as gt
from greentoolbox.data.random_forcing import random_forcing
from greentoolbox.solvers.fem.green import green


def error(values, exact):
    return f"{np.linalg.norm(values - exact) / np.linalg.norm(exact):.0e}"


def row(label, operator, twin=None):
    """Compare with `twin`, which has another solver and a closed form, or with finer elements."""
    rng, sampling = np.random.default_rng(0), operator.sampling()
    forcing = random_forcing(operator, sampling, 20, rng)
    nodes = operator.domain.nodes(sampling.sensors)
    x, y = (operator.domain.region().sample(count, rng) for count in (2000, 100))
    u = operator.responses(forcing, nodes) - operator.homogeneous(nodes).reshape(len(nodes), -1)
    if twin:
        exact_u, exact_green = twin.responses(forcing, nodes), twin.green(x, y)
    else:
        ladder = operator._ladder
        splits, degree = max(ladder._systems)
        rung = (splits + 1, degree) if x.shape[1] == 2 else (splits, degree + 1)
        finer = ladder._system(rung)
        exact_u = finer.responses(forcing, finer.space.probe(*finer.space.locate(nodes)))[1:]
        exact_green = green(finer, x, y).squeeze()
    against = f"`{twin.name}`" if twin else "finer elements"
    errors = error(u, exact_u), error(operator.green(x, y), exact_green)
    print(f"| {label} | {' | '.join(errors)} | {against} |", flush=True)


if __name__ == "__main__":
    print("| problem | responses | numerical kernel | compared with |\n|---|---|---|---|")
    for name in ("disk", "ball"):
        twin = gt.operator(f"poisson-{name}")
        row(f"`poisson` on the {name}", gt.operator("poisson", domain=name), twin)
    for name in (
        "poisson",
        "helmholtz-2d",
        "anisotropic-diffusion",
        "inclusion",
        "elastic-plate",
        "stokes-cavity",
    ):
        row(f"`{name}` on the square", gt.operator(name))
    for path in map(Path, sys.argv[1:]):
        row(f"`poisson` on {path.name}", gt.operator("poisson", domain=path))
