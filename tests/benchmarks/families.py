"""Families, and responses to boundary data, with the default preset.

Each of a family's datasets has its own seed, and so its own forcing.
"""

import time

import numpy as np
from harness import SHARED, in_parallel, kept, parser, percent, publish, table

import greentoolbox as gt
from greentoolbox.data.dataset import Reference
from greentoolbox.scoring import kernel_error

# The parameter, its measured values, and the one that is asked for.
FAMILIES = {
    "airy-equation": ("theta", (1, 5, 10), 7),
    "advection-diffusion": ("velocity", (1, 2, 3), 2.5),
    "fractional-laplacian": ("order", (0.8, 0.9, 0.95), 0.85),
    "helmholtz": ("k", (4, 5, 7, 8), 6.1),
    "helmholtz-2d": ("k", (6, 6.5, 7.5, 8), 6.9),
}


def error(values, exact):
    return float(np.linalg.norm(values - exact) / np.linalg.norm(exact))


def family(name, seed):
    parameter, values, wanted = FAMILIES[name]
    operators = {value: gt.operator(name, **{parameter: value}) for value in (*values, wanted)}
    data = {v: gt.generate(operators[v], seed=10 * seed + k) for k, v in enumerate(values)}
    began = time.process_time()
    found = gt.fit_family(data, seed=seed).model
    together = time.process_time() - began
    model, fresh = found.at(wanted), gt.generate(operators[wanted], seed=99, pairs=20)
    began = time.process_time()
    for each in data.values() if seed == 0 else ():
        gt.fit(each.without_reference())
    return {
        "form": model.form,
        "kernel": kernel_error(model, Reference.of(operators[wanted])),
        "estimate": model.error_estimate,
        "responses": error(model.solve(fresh.f), fresh.u),
        "resonances": found.resonances,
        "cost": together / (time.process_time() - began) if seed == 0 else None,
    }


def walls(seed):
    check = np.load(path := SHARED / "hard" / "walls.npz")
    model = gt.fit(path, seed=seed).model
    return {
        "form": model.form,
        "error": error(model.solve(check["check_f"], g=check["check_g"]), check["check_u"]),
    }


def disk(seed):
    model = gt.run("poisson-disk", drive="boundary", seed=seed).model
    x, angles = model.data.x[np.hypot(*model.data.x.T) <= 0.9], np.arange(50.0)
    s = np.c_[np.cos(angles), np.sin(angles)]
    exact = (1 - np.sum(x**2, axis=1))[:, None] / np.sum((x[:, None] - s) ** 2, axis=2) / 2 / np.pi
    return {"form": model.form, "error": error(model.boundary_green(x, s), exact)}


DRIVEN = {
    "walls.npz, responses to fresh pairs": walls,
    "the disk with f = 0, P for ‖x‖ ≤ 0.9": disk,
}


def case(runs, name, seed):
    def compute():
        began = time.process_time()
        found = family(name, seed) if name in FAMILIES else DRIVEN[name](seed)
        print(name, seed, found, flush=True)
        return found | {"seconds": time.process_time() - began}

    return kept(runs / "families" / f"{name.split(',')[0]}-{seed}.json", compute)


def span(reports, key, show=percent):
    values = [report[key] for report in reports]
    return " to ".join(dict.fromkeys([show(min(values)), show(max(values))]))


def main(runs, seeds):
    jobs = [(runs, name, seed) for name in (*FAMILIES, *DRIVEN) for seed in range(seeds)]
    results = iter(in_parallel(case, jobs))
    reports = {name: [next(results) for _ in range(seeds)] for name in (*FAMILIES, *DRIVEN)}
    rows = []
    for name, (parameter, values, wanted) in FAMILIES.items():
        own = reports[name]
        found = dict.fromkeys(f"{value:.5g}" for report in own for value in report["resonances"])
        errors = (span(own, key) for key in ("kernel", "estimate", "responses"))
        label = f"`{name}`, {parameter} = {', '.join(map(str, values))} → {wanted}"
        rows.append([label, *errors, ", ".join(found), f"{own[0]['cost']:.2f}"])
    header = ["family", "kernel error", "its estimate", "response error", "resonances", "cost"]
    publish("benchmarks.md", "families", table(header, rows))
    rows = [
        [
            name,
            ", ".join(sorted({r["form"] for r in own})),
            span(own, "error"),
            span(own, "seconds", "{:.0f}".format),
        ]
        for name, own in reports.items()
        if name in DRIVEN
    ]
    publish("benchmarks.md", "driven", table(["data", "form", "error", "seconds"], rows))


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=3, help="how many, from 0")
    main(**vars(options.parse_args()))
