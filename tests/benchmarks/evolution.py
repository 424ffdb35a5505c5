"""Equations in space and time, with the default preset. Two runs go at once, with one thread each.

Errors of the responses are those of 20 further pairs without noise.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from hard import row
from harness import ROOT, SHARED, check_error, measure, parser, publish, table

import greentoolbox as gt

sys.path.append(str(ROOT / "tests"))
from marching import line, one, pairs, square

FRESH = 20


def times(factor):
    return lambda x: factor * one(x)


def in_other_units(data):
    """Time first, in milliseconds from 500."""
    points = np.c_[500 + 1000 * data.x[:, 1], data.x[:, 0]]
    return gt.Dataset(points, points, data.f, data.u, time_axis=0)


def sensors(keep):
    return lambda data: replace(data, x=data.x[keep(data.x)], u=data.u[:, keep(data.x)])


# A problem, the options of `pairs`, and a change to the dataset.
MARCHED = {
    "drift, an insulated end": (line(d=1, a=times(0.03), b=0.8, ends=("held", (0, 0))), {}, None),
    "varying diffusion": (line(d=1, a=lambda x: 0.1 + 0.06 * np.sin(5 * x)), {}, None),
    "periodic drift": (line(d=1, a=times(0.01), b=1.3, ends=None), {}, None),
    "heat in other units, 5% noise": (
        line(d=2, a=times(0.5), ends=((2, 0), "held")),
        {"noise": 0.05},
        in_other_units,
    ),
    "Schrödinger": (line(d=-1j, a=times(0.05), c=2.0), {}, None),
    "damped wave, an absorbing end": (
        line(m=1, d=1.5, a=times(2), ends=("held", (0, 1))),
        {},
        None,
    ),
    "varying speed": (line(m=1, a=lambda x: 1 + 0.6 * np.cos(4 * x)), {}, None),
    "wave, four sensors, 2% noise": (
        line(m=1, a=times(0.7)),
        {"noise": 0.02},
        sensors(lambda x: np.rint(24 * x[:, 0]) % 6 == 3),
    ),
    "heat on a square": (
        square(d=1, along=(0.2, 0.05), ends=((0, 0), "held")),
        {"every": 6, "times": 13, "steps": 10, "waves": 7},
        None,
    ),
}
CASES = ["fit hard/heat.npz --time-axis 1", "fit hard/wave.npz --time-axis 1"]
CASES += ["run heat", "run wave", "run oscillator"]


def written(path, case, seed):
    problem, options, change = MARCHED[case]
    change, noise = change or (lambda data: data), options.get("noise", 0)
    clean = change(pairs(problem, count=60 + FRESH, seed=seed, **options | {"noise": 0}))
    f, u = clean.f[FRESH:], clean.u[FRESH:]
    u = u + noise * u.std() * np.random.default_rng(seed).normal(size=u.shape)
    checks = {"check_f": clean.f[:FRESH], "check_u": clean.u[:FRESH]}
    np.savez(path, x=clean.x, y=clean.y, f=f, u=u, time_axis=clean.time_axis, **checks)
    return path


def measured(runs, case, seed):
    folder = runs / "evolution" / "_".join([*case.replace("/", " ").split(), str(seed)])
    folder.parent.mkdir(parents=True, exist_ok=True)
    words = [SHARED / word if "/" in word else word for word in case.split()]
    if case in MARCHED:
        path = folder.parent / f"{folder.name}.npz"
        words = ["fit", path if path.exists() else written(path, case, seed)]
    report = measure(folder, *words, "--seed", seed, one_core=True)
    return report | check_error(gt.load(folder), words[1]) if words[0] == "fit" else report


def main(runs, seeds):
    own = {case: range(seeds if case in CASES[:2] else 1) for case in [*CASES, *MARCHED]}
    jobs = [(case, seed) for case in own for seed in own[case]]
    with ThreadPoolExecutor(2) as pool:
        reports = dict(zip(jobs, pool.map(lambda job: measured(runs, *job), jobs), strict=True))
    rows = [row(case, [reports[case, seed] for seed in own[case]]) for case in own]
    rows = [
        [case if case in MARCHED else name, *rest]
        for case, (name, *rest) in zip(own, rows, strict=True)
    ]
    header = ["data", "form", "kernel error", "response error", "seconds", "GB"]
    publish("benchmarks.md", "evolution", table(header, rows))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=3, help="for the first two files")
    main(**vars(options.parse_args()))
