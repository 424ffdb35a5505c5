"""Hold the analyses against what is known of each operator, and write the manual's tables.

    python tests/benchmarks/detectors.py FOLDER

FOLDER holds run folders (NAME/model.npz) or model files (NAME.npz) of the built-in operators with
their default parameters. What is known follows from the equations and their conditions.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from harness import publish
from scipy import linalg, special

import greentoolbox as gt
from greentoolbox.phrases import percent

OPEN = "open"
"""Marks a question with no single right answer, which is left out of the count."""
FIXED = ("dirichlet", "dirichlet")


@dataclass(frozen=True)
class Known:
    symmetries: str = ""
    """Of adjoint, reflection, translation and rotation, those that hold."""
    ends: object = FIXED
    zeros: object = ()
    periodic: object = False
    integral: bool = False
    features: object = ()
    """(kind, place) for each. A kind that ends in "?" is so weak that it may go unreported."""
    blur: float = 0.0
    """How far a feature extends, where that is more than two sensor spacings."""
    order: object = 2
    """None where no differential equation holds."""


BOTH = "adjoint reflection"
KNOWN = {
    "laplace": Known(BOTH),
    "helmholtz": Known(BOTH),
    "negative-helmholtz": Known(BOTH),
    "periodic-helmholtz": Known(f"{BOTH} translation", ("none", "none"), periodic=True),
    "advection-diffusion": Known(),
    "advection-diffusion-jump": Known(features=[("kink?", 0.0)]),
    "viscous-shock": Known("reflection", features=[("layer", 0.0)]),
    "boundary-layer": Known(),
    "jump-green": Known(zeros=[0.7], features=[("jump", 0.7)]),
    "mean-condition": Known(ends=("dirichlet", "none"), integral=True),
    "schrodinger": Known(BOTH),
    "ode-system": Known(ends=FIXED * 2),
    "cubic-helmholtz": Known(BOTH, order=OPEN),
    "nonlinear-sturm-liouville": Known("adjoint", order=OPEN),
    "nonlinear-biharmonic": Known(BOTH, ("clamped", "clamped"), order=OPEN),
    "schrodinger-propagator": Known("reflection", OPEN, order=OPEN),
    "airy-equation": Known("adjoint"),
    "biharmonic": Known("reflection", zeros=[1.0, 2.0], order=4),
    "third-order": Known(zeros=[1.0], order=3),
    "dawson": Known("reflection", ("none", "none"), zeros=[0.0], order=1),
    "cusp": Known("reflection", features=[("kink", 0.0)], blur=2e-3, order=OPEN),
    "interior-layer": Known(),
    "potential-barrier": Known(BOTH),
    "variable-coeffs": Known(features=[("kink?", 0.0)]),
    "identity": Known(f"{BOTH} translation", ("none", "none"), order=None),
    "poisson-disk": Known(f"{BOTH} rotation"),
    "poisson-square": Known(BOTH),
    "poisson-ball": Known(f"{BOTH} rotation"),
    "stokes-cavity": Known(BOTH, integral=True),
}
EQUATIONS = {
    "laplace": lambda x: (-1, 0, 0),
    "helmholtz": lambda x: (1, 0, 225),
    "advection-diffusion": lambda x: (0.25, 1, 1),
    "airy-equation": lambda x: (1, 0, -100 * x),
    "schrodinger": lambda x: (-0.01, 0, double_well(x)),
}


def double_well(x):
    return x**2 + 1.5 * np.exp(-((4 * x) ** 4))


def outcome(said, truth):
    """Say "right", "cannot tell", "missed" or "false" of a yes-or-no answer."""
    if said is None:
        return "cannot tell"
    return "right" if said == truth else "missed" if truth else "false"


def spacing(model, place):
    x = np.unique(model.data.x)
    return np.diff(x)[np.clip(np.searchsorted(x, place) - 1, 0, len(x) - 2)]


def check_symmetries(model, found, known):
    part = found.symmetries
    claims = {
        "adjoint": part.self_adjoint,
        "reflection": part.reflection,
        "translation": part.translation,
        "rotation": part.rotation,
    }
    for name, claim in claims.items():
        truth = name in known.symmetries.split()
        if claim or truth:
            yield name, outcome(claim.holds if claim else False, truth), claim and claim.holds
    for i, row in enumerate(part.coupling or ()):
        for j, claim in enumerate(row):
            yield f"f{j + 1}→u{i + 1}", outcome(claim.holds, True), claim.holds and i != j


def check_constraints(model, found, known):
    part = found.constraints
    for claim in part.integrals:
        yield "integral", outcome(claim.holds, known.integral), claim.holds
    if part.boundary:
        yield "boundary", outcome(part.boundary.holds, True), part.boundary.holds
        return
    yield "periodic", outcome(part.periodic.holds, known.periodic), part.periodic.holds
    for end, truth in zip(part.ends, () if known.ends is OPEN else known.ends, strict=False):
        weaker = end.kind == "none" or (end.kind, truth) == ("dirichlet", "clamped")
        wrong = "cannot tell" if end.kind == "unknown" else "missed" if weaker else "false"
        label = end.text or f"end {end.point:g}"
        yield label, "right" if end.kind == truth else wrong, end.text
    left = list(known.zeros)
    for zero in part.interior:
        near = [z for z in left if abs(z - zero.point) <= spacing(model, z)]
        left = [z for z in left if z not in near]
        yield zero.text, "right" if near else "false", True
    for place in left:
        yield f"zero at {place:g}", "missed", False


def check_singularities(model, found, known):
    if model.dimension > 1:
        return
    part, left = found.singularities, list(known.features)

    def reach(place):
        return max(2 * spacing(model, place), known.blur)

    for feature in part.features:
        near = [k for k in left if abs(k[1] - feature.location) <= reach(k[1])]
        left = [k for k in left if k not in near]
        named = any(kind.rstrip("?") == feature.kind for kind, _ in near)
        vague = near and feature.kind == "unresolved"
        result = "right" if named else "cannot tell" if vague else "false"
        yield f"{feature.kind} at {round(feature.location, 3) + 0.0:g}", result, True
    for kind, place in left:
        if not kind.endswith("?"):
            yield f"{kind} at {place:g}", "cannot tell" if part.smooth is None else "missed", False
    if not part.features and all(kind.endswith("?") for kind, _ in left):
        yield "smooth", outcome(part.smooth, True), part.smooth


def check_equation(model, found, known):
    part = found.equation
    result = outcome(part.found, known.order is not None)
    if part.found and part.order != known.order:
        result = "false"
    label = "none fits" if part.found is False else "equation"
    if part.found:
        first = part.text and part.text.split("; ")[0].split(", ")[0]
        label = f"`{first}`" if first else f"order {part.order}"
    yield label, OPEN if known.order is OPEN else result, part.found is not None


CHECKS = (check_symmetries, check_constraints, check_singularities, check_equation)


def detector_table(models, findings):
    yield "| operator | estimated error | symmetries | constraints | singularities | equation |"
    yield "|---|---|---|---|---|---|"
    counts = Counter()
    for name, model in models.items():
        cells = []
        for check in CHECKS:
            words = []
            for label, result, worth_saying in check(model, findings[name], KNOWN[name]):
                counts[result] += 1
                if result in ("missed", "false"):
                    words.append(f"**{result}: {label}**")
                elif result == "cannot tell":
                    words.append(f"*{label}?*")
                elif worth_saying:
                    words.append(label)
            cells.append(", ".join(dict.fromkeys(words)) or "–")
        yield f"| {name} | {percent(model.error_estimate)} | {' | '.join(cells)} |"
    yield ""
    total = counts.total() - counts[OPEN]
    yield (
        f"Of {total} answers, {counts['right']} are right, {counts['cannot tell']} are "
        f'"cannot tell", {counts["missed"]} are misses and {counts["false"]} are false claims.'
    )


def worst(values, exact):
    if values is None or len(values) < len(exact):
        return np.inf
    return np.abs(values / exact - 1).max()


def advection_diffusion_singular_values(count):
    """By Richardson extrapolation of the midpoint rule on the closed-form kernel."""
    op, levels = gt.operator("advection-diffusion"), []
    for n in (600, 1200):
        x = (np.arange(n) + 0.5) / n
        levels.append(linalg.svdvals(op.green(x, x) / n)[:count])
    return (4 * levels[1] - levels[0]) / 3


def double_well_energies(count):
    x, h = np.linspace(-3, 3, 20001, retstep=True)
    diagonal, off = 0.02 / h**2 + double_well(x[1:-1]), np.full(len(x) - 3, -0.01 / h**2)
    return linalg.eigvalsh_tridiagonal(diagonal, off, select="i", select_range=(0, count - 1))


def disk_eigenvalues(count):
    zeros = [special.jn_zeros(abs(m), count) for m in range(-count, count + 1)]
    return np.sort(np.concatenate(zeros))[:count] ** 2


def coefficient_error(equation, exact):
    """The worst error of a, b and c, each against its largest value.

    One that should vanish is weighed against a, on the scale of the interval.
    """
    if not equation.found:
        return np.inf
    errors = []
    for k, (curve, true) in enumerate(
        zip((equation.a, equation.b, equation.c), exact(equation.x), strict=True)
    ):
        size = np.abs(true).max() or np.abs(equation.a).max() / np.ptp(equation.x) ** k
        errors.append(np.abs(curve - true).max() / size)
    return max(errors)


def quantities(models, findings):
    """(operator, quantity, worst relative error)."""
    if model := models.get("laplace"):
        error = worst(1 / model.eig(100)[0], (np.pi * np.arange(1, 101)) ** 2)
        yield "laplace", "first 100 eigenvalues", error
    if model := models.get("advection-diffusion"):
        error = worst(model.svd(50)[1], advection_diffusion_singular_values(50))
        yield "advection-diffusion", "first 50 singular values", error
    if model := models.get("schrodinger"):
        error = worst(1 / model.eig(10)[0], double_well_energies(10))
        yield "schrodinger", "first 10 energies", error
    if model := models.get("poisson-disk"):
        error = worst(-1 / model.eig(10)[0], disk_eigenvalues(10))
        yield "poisson-disk", "first 10 eigenvalues", error
    for name, exact in EQUATIONS.items():
        if name in models:
            error = coefficient_error(findings[name].equation, exact)
            yield name, "a, b and c", error
    for name in ("viscous-shock", "jump-green"):
        if name in models:
            place = KNOWN[name].features[0][1]
            misses = [abs(f.location - place) for f in findings[name].singularities.features]
            error = min(misses, default=np.inf) / spacing(models[name], place)
            yield name, f"place of the feature at {place:g}, in sensor spacings", error


def quantity_table(models, findings):
    yield "| operator | quantity | worst error |"
    yield "|---|---|---|"
    for name, quantity, error in quantities(models, findings):
        show = "{:.2g}".format if "spacings" in quantity else percent
        yield f"| {name} | {quantity} | {show(error) if error < np.inf else 'not found'} |"


def tables(models):
    findings = {name: gt.inspect(model) for name, model in models.items()}
    return "\n".join([*quantity_table(models, findings), "", *detector_table(models, findings)])


def main(folder):
    paths = {name: (folder / name / "model.npz", folder / f"{name}.npz") for name in KNOWN}
    models = {name: gt.load(path) for name in KNOWN for path in paths[name] if path.is_file()}
    if not models:
        sys.exit(f"{folder} holds no NAME/model.npz or NAME.npz of a built-in operator.")
    publish("benchmarks.md", "detectors", tables(models))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
