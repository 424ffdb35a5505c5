"""Noisy, sparse and outside data, and how well the error estimate tracks the true error.

These runs are not timed, so two go at once. The calibration also reads the catalogue's runs.
"""

import os
import statistics
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import catalogue
import numpy as np
import scipy.linalg  # noqa: F401  (so that its BLAS is there for one_thread to limit)
from harness import ONE_CORE, SHARED, kept, parser, percent, publish, table
from threadpoolctl import threadpool_limits

import greentoolbox as gt

# label, operator, options, target, the paper's figure
CASES = [
    ("20% multiplicative noise", "helmholtz", {"noise": 0.2}, "1%", "2.7%"),
    ("50% multiplicative noise", "helmholtz", {"noise": 0.5}, "3%", "erratic"),
    ("5% additive noise", "helmholtz", {"noise": 0.05, "noise_form": "additive"}, "1.5%", ""),
    ("no sensors in [0.5, 0.7]", "helmholtz", {"gap": (0.5, 0.7)}, "0.5%", "8.2%"),
    ("20 pairs", "helmholtz", {"pairs": 20}, "0.2%", "about 1%"),
    ("20 sensors", "helmholtz", {"sensors": 20}, "0.5%", "about 1%"),
    ("random sensors", "helmholtz", {"placement": "random"}, "0.05%", "about 1%"),
    ("5 pairs", "helmholtz", {"pairs": 5}, "a warning", ""),
    ("20% multiplicative noise", "advection-diffusion", {"noise": 0.2}, "", ""),
    ("20% multiplicative noise", "airy-equation", {"noise": 0.2}, "", ""),
    ("20 pairs", "airy-equation", {"pairs": 20}, "", ""),
]
# The datasets with thin layers or jumps, most of whose forcing is too smooth for their kernel.
FILES = ["viscous_shock", "cusp", "schrodinger", "boundary_layer", "variable_coeffs", "dawson"]
KEYS = "kernel_error", "kernel_error_estimate", "response_error", "warnings", "linearised"


def outside_gap(model):
    """The shock's kernel error over |x| > 0.2."""
    y = (np.arange(1001) + 0.37) / 500.5 - 1
    x = (np.arange(500) + 0.71) / 250 - 1
    exact = gt.operator("viscous-shock").green(x := x[abs(x) > 0.2], y)
    return float(np.linalg.norm(model.green(x, y) - exact) / np.linalg.norm(exact))


def one_thread():
    os.environ.update(ONE_CORE)
    threadpool_limits(1)


def case(path, source, options):
    def compute():
        if source.endswith(".mat"):
            name = source[:-4].replace("_", "-")
            result = gt.fit(SHARED / "greenlearning" / source, operator=name)
        else:
            result = gt.run(source, **options)
        print(f"{path.stem}: {percent(result.kernel_error)}", flush=True)
        extra = {"outside": outside_gap(result.model)} if source == "viscous-shock" else {}
        return {key: result.report[key] for key in KEYS} | extra

    return kept(path, compute)


def calibration(groups):
    rows = []
    for label, reports in [*groups.items(), ("all", [r for g in groups.values() for r in g])]:
        linear = [r for r in reports if not r["linearised"]]
        ratios = np.array([r["kernel_error_estimate"] / r["kernel_error"] for r in linear])
        wrong = [r for r in reports if r["kernel_error"] > 0.05]
        if len(ratios):
            counts = (
                len(ratios),
                np.sum(abs(np.log(ratios)) <= np.log(3)),
                np.sum(ratios < 1 / 3),
                np.sum(ratios > 3),
            )
            silent = sum(not r["warnings"] for r in wrong)
            rows.append([label, *counts, f"{np.median(ratios):.2f}", f"{silent} of {len(wrong)}"])
    header = [
        "fits",
        "count",
        "within 3×",
        "too low",
        "too high",
        "median estimate / error",
        "over 5% wrong, with no warning",
    ]
    publish("trust.md", "calibration", table(header, rows))


def fits(runs):
    files = [f"{name}.mat" for name in FILES if SHARED.exists()]
    with ProcessPoolExecutor(2, get_context("spawn"), one_thread) as pool:

        def submit(name, source, **options):
            return pool.submit(case, runs / "robustness" / f"{name}.json", source, options)

        swept = [
            [submit(f"{index}-{seed}", operator, seed=seed, **options) for seed in range(3)]
            for index, (_, operator, options, *_) in enumerate(CASES)
        ]
        gap = submit("shock-gap", "viscous-shock", gap=(-0.2, 0.2))
        fitted = [submit(name, name) for name in files]
    results = [[f.result() for f in group] for group in swept]
    return results, gap.result(), {name: f.result() for name, f in zip(files, fitted, strict=True)}


def main(runs):
    on_catalogue = list(catalogue.reports(runs).values())
    swept, gap, files = fits(runs)
    rows = []
    for (label, operator, _, target, paper), reports in zip(CASES, swept, strict=True):
        errors = [report["kernel_error"] for report in reports]
        spread = f"{percent(min(errors))} to {percent(max(errors))}"
        warned = f"{sum(bool(report['warnings']) for report in reports)} of 3"
        rows.append(
            [operator, label, percent(statistics.median(errors)), spread, warned, target, paper]
        )
    header = ["operator", "data", "median kernel error", "range", "warned", "target", "paper"]
    whole = outside_gap(gt.load(runs / "catalogue" / "viscous-shock"))
    shock = (
        "For `viscous-shock` with no sensors in [−0.2, 0.2], the kernel error outside that gap is "
        f"{percent(gap['outside'])}, against {percent(whole)} with them (seed 0)."
    )
    publish("trust.md", "robustness", f"{table(header, rows)}\n\n{shock}")
    if files:
        rows = [
            [name, *(percent(report[key]) for key in KEYS[:3]), len(report["warnings"]) or ""]
            for name, report in files.items()
        ]
        publish(
            "benchmarks.md",
            "files",
            table(["file", "kernel", "estimated", "response", "warnings"], rows),
        )
    hard = [gap, *(report for group in swept for report in group)]
    calibration(
        {
            "the catalogue": on_catalogue,
            "noisy or sparse data": hard,
            "GreenLearning's files": list(files.values()),
        }
    )


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
