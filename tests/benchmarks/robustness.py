"""Noisy and sparse data, and GreenLearning's files that have jumps or thin layers."""

import statistics

from harness import SHARED, in_parallel, kept, parser, percent, publish, table

import greentoolbox as gt

# label, operator, options
CASES = [
    ("5% additive noise", "helmholtz", {"noise": 0.05, "noise_form": "additive"}),
    ("random sensors", "helmholtz", {"placement": "random"}),
    ("20% multiplicative noise", "advection-diffusion", {"noise": 0.2}),
    ("20% multiplicative noise", "airy-equation", {"noise": 0.2}),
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
        for index, (_, operator, options) in enumerate(CASES)
        for seed in range(3)
    ]
    results = in_parallel(case, jobs + [(folder / f"{name}.json", name, {}) for name in files])
    rows = []
    for index, (label, operator, _) in enumerate(CASES):
        reports = results[3 * index : 3 * index + 3]
        errors = [report["kernel_error"] for report in reports]
        spread = f"{percent(min(errors))} to {percent(max(errors))}"
        warned = f"{sum(bool(report['warnings']) for report in reports)} of 3"
        rows.append([operator, label, percent(statistics.median(errors)), spread, warned])
    header = ["operator", "data", "median kernel error", "range", "warned"]
    publish("benchmarks.md", "robustness", table(header, rows))
    if files:
        rows = [
            [f"{name}.mat", report["form"], *(percent(report[key]) for key in KEYS[:3])]
            for name, report in zip(files, results[len(jobs) :], strict=True)
        ]
        header = ["file", "form", "kernel", "estimated", "response"]
        publish("benchmarks.md", "files", table(header, rows))


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
