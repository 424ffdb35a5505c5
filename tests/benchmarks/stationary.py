"""Kernels of x − y: six cases over three seeds, and other kernels with and without noise.

The fits run one after another in this process, on one thread, so their seconds leave out imports.
"""

import sys
import time
from dataclasses import replace

import numpy as np
from harness import ROOT, SHARED, check_error, kept, parser, percent, publish, table
from threadpoolctl import threadpool_limits

import greentoolbox as gt

sys.path.append(str(ROOT / "tests"))
from convolutions import KERNELS, dataset, kernel_error

SEEDS = range(3)
ORDERS = 0.6, 0.8, 0.95
ROUGH = {"noise": 0.1, "pairs": 30, "scattered": True, "interval": (2, 5), "homogeneous": np.cos}


def fitted(data, **options):
    began = time.process_time()
    model = gt.fit(data, **options).model
    return model, {"form": model.form, "seconds": time.process_time() - began}


def from_file(name, seed):
    path = SHARED / "hard" / f"{name}.npz"
    model, found = fitted(gt.load_dataset(path), seed=seed)
    return found | {"error": check_error(model, path)["kernel_error"]}


def from_kernel(name, seed, form="auto", **options):
    data, green = dataset(name, seed, **options)
    model, found = fitted(data, seed=seed, form=form)
    return found | {"error": kernel_error(model, green), "estimate": model.error_estimate}


def fractional(order, seed):
    """The error of the responses to 20 fresh forcings."""
    operator = gt.operator("fractional-laplacian", order=order)
    model, found = fitted(replace(gt.generate(operator, seed=seed), reference=None), seed=seed)
    fresh = gt.generate(operator, pairs=20, seed=seed + 100)
    return found | {
        "error": np.linalg.norm(model.solve(fresh.f) - fresh.u) / np.linalg.norm(fresh.u)
    }


def measured(runs, function, *arguments, **options):
    name = "_".join(map(str, [function.__name__, *arguments, *options]))
    found = kept(runs / "stationary" / f"{name}.json", lambda: function(*arguments, **options))
    print(name, found, flush=True)
    return found


def seeded(runs):
    cases = [
        ("`ringing.npz`, kernel", from_file, "ringing"),
        ("`abel.npz`, kernel", from_file, "abel"),
        ("a delay and then decay, kernel", from_kernel, "delayed decay"),
        *((f"`fractional-laplacian` of order {k}, responses", fractional, k) for k in ORDERS),
    ]
    rows = []
    for label, function, argument in cases:
        if function is from_file and not SHARED.exists():
            continue
        found = [measured(runs, function, argument, seed) for seed in SEEDS]
        errors, forms = [one["error"] for one in found], {one["form"] for one in found}
        span = " to ".join(dict.fromkeys(map(percent, (min(errors), max(errors)))))
        seconds = np.median([one["seconds"] for one in found])
        rows.append([label, ", ".join(sorted(forms)), span, f"{seconds:.0f}"])
    header = ["data and what is scored", "form", "error", "CPU seconds"]
    publish("benchmarks.md", "stationary", table(header, rows))


def others(runs):
    rows = []
    for name in KERNELS:
        clean = measured(runs, from_kernel, name, 0)
        noisy = measured(runs, from_kernel, name, 1, "stationary", **ROUGH)
        errors = [percent(one[key]) for one in (clean, noisy) for key in ("error", "estimate")]
        rows.append([name, clean["form"], *errors[:2], f"{clean['seconds']:.0f}", *errors[2:]])
    header = ["kernel", "form", "error", "estimated", "CPU seconds", "noisy: error", "estimated"]
    publish("benchmarks.md", "kernels", table(header, rows))


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().runs
    with threadpool_limits(1):
        seeded(folder)
        others(folder)
