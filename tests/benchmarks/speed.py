"""Whole runs against GreenLearning's training step, and how time grows with the data."""

import statistics
import sys

from harness import SHARED, greenlearning, kept, measure, parser, percent, process, publish, table

FILES = {
    "helmholtz": SHARED / "greenlearning" / "helmholtz.mat",
    "poisson-disk": SHARED / "poisson_disk.mat",
}
# operator, preset, whether to fit its file, and the targets: error, GreenLearning steps, GB
TARGETS = [
    ("helmholtz", "default", False, 2e-4, 400, 1.5),
    ("helmholtz", "default", True, 2e-4, 400, 1.5),
    ("laplace", "default", False, 1e-5, 400, 1.5),
    ("poisson-disk", "default", False, 3e-3, 80, 2.5),
    ("poisson-disk", "default", True, 3e-3, 80, 2.5),
    ("helmholtz", "fast", False, 5e-3, 150, None),
    ("helmholtz", "accurate", False, 1e-5, 2000, None),
    ("poisson-disk", "fast", False, 1e-2, 20, None),
    ("poisson-disk", "accurate", False, 5e-4, 400, None),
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
    for operator, preset, from_file, error, steps, memory in TARGETS:
        name = f"fit {FILES[operator].name}" if from_file else f"run {operator}"
        if from_file and not FILES[operator].exists():
            print(f"Skipping {name}: the outside data are not in ../shared/data")
            continue
        step, reports = step_seconds(runs, operator), seeds(runs, operator, preset, from_file)
        errors, walls, peaks = (
            [r[key] for r in reports] for key in ("kernel_error", "wall", "memory")
        )
        met = max(errors) <= error and max(walls) <= steps * step and max(peaks) <= (memory or 1e9)
        rows.append(
            [
                f"`{name}`",
                preset,
                f"{percent(min(errors))} to {percent(max(errors))}",
                f"{min(walls):.0f} to {max(walls):.0f}",
                f"{max(walls) / step:.0f}",
                f"{max(peaks):.1f}",
                f"{max(r['reporting'] for r in reports):.0%}",
                f"{100 * error:g}%, {steps} steps" + (f", {memory} GB" if memory else ""),
                "yes" if met else "**no**",
            ]
        )
    header = [
        "command",
        "preset",
        "kernel error",
        "seconds",
        "steps",
        "GB",
        "report",
        "target",
        "met",
    ]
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
        base = seeds(runs, operator, "default", False)[0]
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


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().runs
    headline(folder)
    growth(folder)
