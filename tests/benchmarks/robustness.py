"""Noisy and sparse data, and GreenLearning's files that have jumps or thin layers."""

import statistics

from harness import SHARED, in_parallel, kept, parser, percent, publish, table

import greentoolbox as gt

# label, operator, options, the paper's figure
CASES = [
    ("50% multiplicative noise", "helmholtz", {"noise": 0.5}, "erratic"),
    ("5% additive noise", "helmholtz", {"noise": 0.05, "noise_form": "additive"}, ""),
    ("no sensors in [0.5, 0.7]", "helmholtz", {"gap": (0.5, 0.7)}, "8.2%"),
    ("20 pairs", "helmholtz", {"pairs": 20}, "about 1%"),
    ("20 sensors", "helmholtz", {"sensors": 20}, "about 1%"),
    ("random sensors", "helmholtz", {"placement": "random"}, "about 1%"),
    ("20% multiplicative noise", "advection-diffusion", {"noise": 0.2}, ""),
    ("20% multiplicative noise", "airy-equation", {"noise": 0.2}, ""),
]
FILES = ["boundary_layer", "variable_coeffs", "dawson"]
KEYS = "kernel_error", "kernel_error_estimate", "response_error", "warnings", "form"


def case(path, source, options):
    def compute():
        if source in FILES:
            data = SHARED / "greenlearning" / f"{source}.mat"
            result = gt.fit(data, operator=source.replace("_", "-"))
        else:
            result = gt.run(source, **options)
        print(f"{path.stem}: {percent(result.kernel_error)}", flush=True)
        return {key: result.report[key] for key in KEYS}

    return kept(path, compute)


def main(runs):
    folder, files = runs / "robustness", FILES * SHARED.exists()
    jobs = [
        (folder / f"{index}-{seed}.json", operator, {"seed": seed, **options})
        for index, (_, operator, options, _) in enumerate(CASES)
        for seed in range(3)
    ]
    results = in_parallel(case, jobs + [(folder / f"{name}.json", name, {}) for name in files])
    rows = []
    for index, (label, operator, _, paper) in enumerate(CASES):
        reports = results[3 * index : 3 * index + 3]
        errors = [report["kernel_error"] for report in reports]
        spread = f"{percent(min(errors))} to {percent(max(errors))}"
        warned = f"{sum(bool(report['warnings']) for report in reports)} of 3"
        rows.append([operator, label, percent(statistics.median(errors)), spread, warned, paper])
    header = ["operator", "data", "median kernel error", "range", "warned", "paper"]
    publish("trust.md", "robustness", table(header, rows))
    if files:
        rows = [
            [f"{name}.mat", report["form"], *(percent(report[key]) for key in KEYS[:3])]
            for name, report in zip(files, results[len(jobs) :], strict=True)
        ]
        header = ["file", "form", "kernel", "estimated", "response"]
        publish("benchmarks.md", "files", table(header, rows))


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
