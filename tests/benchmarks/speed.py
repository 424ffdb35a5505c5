"""Whole runs against GreenLearning's step, repeated fits, a step's rate, and growth with size."""

import compileall
import json
import statistics
import sys
from pathlib import Path

from harness import (
    ROOT,
    SHARED,
    greenlearning,
    kept,
    measure,
    parser,
    percent,
    process,
    publish,
    table,
)

FILES = {"helmholtz": SHARED / "greenlearning" / "helmholtz.mat"}
# operator, preset, and whether to fit its file
RUNS = [
    ("helmholtz", "default", False),
    ("helmholtz", "default", True),
    ("laplace", "default", False),
    ("poisson-disk", "default", False),
    ("helmholtz", "fast", False),
    ("helmholtz", "accurate", False),
    ("poisson-disk", "fast", False),
]
LARGER = [
    ("helmholtz", "--pairs 1000"),
    ("helmholtz", "--forcing-points 2000 --sensors 1000"),
    ("poisson-square", "--pairs 1000"),
    ("poisson-square", "--forcing-points 6250 --sensors 6250"),
    ("poisson-disk", "--pairs 1000"),
    ("poisson-disk", "--forcing-points 6700 --sensors 6700"),
]


def step_seconds(runs, operator):
    """GreenLearning's step on our data for this operator, which have the paper's sizes."""

    def compute():
        data = runs / "greenlearning" / f"{operator}.mat"
        data.unlink(missing_ok=True)
        process([sys.executable, "-m", "greentoolbox", "generate", operator, "-o", data])
        return greenlearning(data, (1, 8) if "disk" in operator else (5, 80))["step"]

    return kept(runs / "greenlearning" / f"{operator}.json", compute)


def seeds(runs, operator, preset, from_file):
    start = ["fit", FILES[operator], "--operator", operator] if from_file else ["run", operator]
    folder = runs / "speed" / f"{start[0]}-{operator}-{preset}"
    return [
        measure(folder / str(seed), *start, "--preset", preset, "--seed", seed) for seed in range(3)
    ]


def headline(runs):
    rows = []
    for operator, preset, from_file in RUNS:
        name = f"fit {FILES[operator].name}" if from_file else f"run {operator}"
        if from_file and not FILES[operator].exists():
            print(f"Skipping {name}: {FILES[operator]} is absent")
            continue
        step, reports = step_seconds(runs, operator), seeds(runs, operator, preset, from_file)
        errors, walls, peaks = (
            [r[key] for r in reports] for key in ("kernel_error", "wall", "memory")
        )
        rows.append(
            [
                f"`{name}`",
                preset,
                f"{percent(min(errors))} to {percent(max(errors))}",
                f"{min(walls):.1f} to {max(walls):.1f}",
                f"{max(walls) / step:.{int(step > 0.5)}f}",
                f"{max(peaks):.1f}",
                f"{max(r['reporting'] for r in reports):.0%}",
            ]
        )
    header = ["command", "preset", "kernel error", "seconds", "steps", "GB", "report"]
    steps = ", ".join(
        f"{step_seconds(runs, name):.3g} s on {name}"
        for name in ("helmholtz", "laplace", "poisson-disk")
    )
    publish(
        "benchmarks.md", "speed", f"{table(header, rows)}\n\nGreenLearning's step took {steps}."
    )


def growth(runs):
    rows = []
    for index, (operator, options) in enumerate(LARGER):
        base = measure(runs / "speed" / f"run-{operator}-default" / "0", "run", operator)
        report = measure(runs / "speed" / f"larger-{index}", "run", operator, *options.split())
        figures = (
            f"{report['wall']:.0f}",
            f"{report['wall'] / base['wall']:.1f}",
            f"{report['memory']:.1f}",
        )
        rows.append([f"`run {operator} {options}`", percent(report["kernel_error"]), *figures])
    text = table(["command", "kernel error", "seconds", "times the default's", "GB"], rows)
    for argument in ("list", "--help"):
        times = [process([sys.executable, "-m", "greentoolbox", argument])[1] for _ in range(5)]
        text += f"\n\n`{argument}` takes {statistics.median(times):.2f} s (median of five)."
    publish("benchmarks.md", "growth", text)


def inside(runs, *arguments):
    """What `in_process.py` measures, in a fresh process."""
    command = [sys.executable, Path(__file__).with_name("in_process.py"), *map(str, arguments)]
    path = runs / "speed" / f"{'-'.join(map(str, arguments))}.json"
    return kept(path, lambda: json.loads(process(command)[0]))


def later(runs):
    rows = []
    for name in ("helmholtz", "laplace", "advection-diffusion"):
        first, *others = inside(runs, "later", name)
        usual = statistics.median(others)
        spread = f"{usual:.2f} ({min(others):.2f} to {max(others):.2f})"
        rows.append([name, f"{first:.1f}", spread, f"{usual / first:.0%}"])
    header = ["data", "first fit, seconds", "later fits", "share of the first"]
    publish("benchmarks.md", "later", table(header, rows))


def memory(runs):
    tables = []
    for kind, marks in [
        ("mixed", (1, 10, 50, 100, 200, 300, 400, 500)),
        ("equations", (1, 5, 10, 15, 20)),
    ]:
        sizes, mappings = zip(*inside(runs, kind, marks[-1]), strict=True)
        rows = [
            ["resident GB", *(f"{sizes[k - 1]:.2f}" for k in marks)],
            ["mappings", *(mappings[k - 1] for k in marks)],
        ]
        tables.append(table([{"mixed": "1D", "equations": "2D"}[kind] + " fits", *marks], rows))
    publish("benchmarks.md", "memory", "\n\n".join(tables))


def step(runs):
    found = inside(runs, "step")
    rates, rows = found["rates"], []
    for *problem, seconds, work in found["steps"]:
        ideal = (sum(work[t] / rate[t] for t in work) for rate in rates.values())
        rows.append([*problem, f"{1000 * seconds:.0f}", *(f"{t / seconds:.0%}" for t in ideal)])
    header = [
        "problem",
        "network",
        "weights",
        "ms a step",
        *(f"of {name}'s rate" for name in rates),
    ]
    peaks = ", and ".join(
        f"{name} {rate['float32'] / 1e9:.0f} and {rate['float64'] / 1e9:.0f}"
        for name, rate in rates.items()
    )
    text = f"GFLOP/s on two 2000 × 2000 matrices, in float32 and float64: {peaks}."
    publish("benchmarks.md", "share", f"{table(header, rows)}\n\n{text}")


PARTS = {part.__name__: part for part in (headline, later, step, growth, memory)}

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    chosen = options.parse_args()
    # An installed package has its bytecode, and a checkout may not.
    for package in ("greentoolbox", "plugins"):
        compileall.compile_dir(ROOT / package, quiet=1)
    for name in chosen.parts or PARTS:
        PARTS[name](chosen.runs)
