"""How well the error estimate tracks the true error, on problems that it was not tuned on.

Its constants were chosen on the catalogue and on seeds below 5000 of `random_problems`.
"""

import numpy as np
from harness import in_parallel, kept, parser, percent, publish, table
from random_problems import draw

import greentoolbox as gt

SEEDS = range(5000, 5040)
KEYS = "form", "kernel_error", "kernel_error_estimate", "warnings"
FINEST = 1e-4  # the references from finite elements are good to about this
WRONG = 0.03


def case(runs, seed):
    def compute():
        operator, options, words = draw(seed)
        report = gt.run(operator, seed=seed, **options).report
        errors = f"{percent(report['kernel_error'])}, estimated {percent(report[KEYS[2]])}"
        print(f"{seed}: {words}, {options}: {report['form']}, {errors}", flush=True)
        return {key: report[key] for key in KEYS} | options | {"words": words}

    return kept(runs / "calibration" / f"{seed}.json", compute)


def row(label, reports):
    errors, estimates = (np.array([r[key] for r in reports]) for key in KEYS[1:3])
    ratios, coarse = estimates / errors, np.maximum(estimates, FINEST) / np.maximum(errors, FINEST)
    wrong = [r for r in reports if r["kernel_error"] > WRONG]
    return [
        label,
        len(reports),
        percent(np.median(errors)),
        np.sum(abs(np.log(ratios)) <= np.log(3)),
        np.sum(ratios < 1 / 3),
        np.sum(ratios > 3),
        np.sum(abs(np.log(coarse)) <= np.log(3)),
        f"{sum(not r['warnings'] for r in wrong)} of {len(wrong)}",
    ]


def main(runs):
    reports = in_parallel(case, [(runs, seed) for seed in SEEDS])
    groups = {
        "1D": [r for r in reports if r["words"].startswith("1D")],
        "2D": [r for r in reports if r["words"].startswith("2D")],
        "no noise": [r for r in reports if not r["noise"]],
        "noise": [r for r in reports if r["noise"]],
        "all": reports,
    }
    header = ["fits", "count", "median error", "within 3×", "too low", "too high"]
    header += ["within 3×, taking less than 0.01% as 0.01%", "over 3% wrong, with no warning"]
    publish(
        "benchmarks.md", "calibration", table(header, [row(*group) for group in groups.items()])
    )


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
