"""Problems that one network does not solve, with the default preset.

Two runs go at once, with one thread each.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import SHARED, check_error, kept, measure, parser, percent, publish, table

import greentoolbox as gt

FILES = "anisotropic drift smooth_coefficient l_shape inclusion cube elastic fractional_2d"
CASES = [
    *(f"fit hard/{name}.npz" for name in FILES.split()),
    "fit hard/anisotropic.npz --form network",
    "run poisson-square",
    "run anisotropic-diffusion",
    "run helmholtz-2d --set k=15",
    "run helmholtz-2d --set k=15 --pairs 10 --noise 0.1",
    "run poisson-ball",
    "run stokes-cavity",
    "run poisson --domain awkward/thin_frame.msh",
    "fit greenlearning/viscous_shock.mat --operator viscous-shock",
    "fit greenlearning/cusp.mat --operator cusp",
    "fit greenlearning/schrodinger.mat --operator schrodinger",
    "run helmholtz --pairs 5",
    "run helmholtz --set k=60 --length-scale 0.01",
    "run schrodinger-propagator",
]


def measured(runs, case, seed):
    words = [SHARED / word if "/" in word else word for word in case.split()]
    folder = runs / "hard" / "_".join([*case.replace("/", " ").split(), str(seed)])
    report = measure(folder, *words, "--seed", seed, one_core=True)
    if case.startswith("fit hard/"):
        report |= kept(folder / "checked.json", lambda: check_error(gt.load(folder), words[1]))
    if "propagator" in case:
        report["stepped"] = kept(folder / "stepped.json", lambda: stepped(gt.load(folder)))
    return report


def stepped(model, steps=100):
    """The error of the ground state after some steps of the propagator."""
    x, dt = model.data.x, gt.operator("schrodinger-propagator").dt
    # The trap's own ground state is not quite zero at the walls, so find it by differences.
    fine = np.linspace(x[0], x[-1], 1202)[1:-1]
    second = (np.eye(1200, k=1) + np.eye(1200, k=-1) - 2 * np.eye(1200)) / (fine[1] - fine[0]) ** 2
    energies, states = np.linalg.eigh(np.diag(fine**2) - second / 2)
    half = 0.5j * dt * energies[0]
    psi = start = np.interp(x, fine, states[:, 0], left=0, right=0).astype(complex)
    for _ in range(steps):
        psi = model.solve(psi, y=x)
    exact = start * ((1 - half) / (1 + half)) ** steps
    return np.linalg.norm(psi - exact) / np.linalg.norm(exact)


def row(case, reports):
    def span(key, show=percent):
        values = [report[key] for report in reports]
        if None in values:
            return "–"
        return " to ".join(dict.fromkeys([show(min(values)), show(max(values))]))

    forms = ", ".join(sorted({report["form"] for report in reports}))
    name = " ".join(word.rpartition("/")[2] for word in case.partition(" --operator")[0].split())
    errors = span("kernel_error"), span("response_error")
    memory = max(report["memory"] for report in reports)
    return [f"`{name}`", forms, *errors, span("cpu", "{:.0f}".format), f"{memory:.1f}"]


def main(runs, seeds):
    if not SHARED.exists():
        raise SystemExit(f"This benchmark reads {SHARED}, which is absent.")
    jobs = [(case, seed) for seed in range(seeds) for case in CASES]
    with ThreadPoolExecutor(2) as pool:
        reports = dict(zip(jobs, pool.map(lambda job: measured(runs, *job), jobs), strict=True))
    rows = [row(case, [reports[case, seed] for seed in range(seeds)]) for case in CASES]
    worst = max(report.get("stepped", 0) for report in reports.values())
    text = table(["command", "form", "kernel error", "response error", "CPU seconds", "GB"], rows)
    note = (
        f"After 100 steps of the learned propagator, the ground state is within {percent(worst)}."
    )
    publish("benchmarks.md", "hard", f"{text}\n\n{note}")


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=3, help="how many, from 0")
    main(**vars(options.parse_args()))
