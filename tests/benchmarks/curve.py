"""Kernel error against time for us and for GreenLearning, and a step's share of the peak rate."""

import timeit

import numpy as np
from harness import ROOT, SHARED, greenlearning, kept, measure, parser, publish, table
from matplotlib.figure import Figure
from speed import seeds

import greentoolbox as gt
from greentoolbox.forms.network import recipes
from greentoolbox.forms.network.candidate import NetworkCandidate
from greentoolbox.forms.network.modes import Pairs
from greentoolbox.forms.network.survey import survey
from greentoolbox.learn.progress import Progress
from greentoolbox.learn.settings import Settings
from greentoolbox.learn.task import prepare
from greentoolbox.learn.trial import Goal, Trial
from greentoolbox.networks import backend

DATA = SHARED / "greenlearning" / "helmholtz.mat"


def curve(runs):
    theirs = kept(runs / "greenlearning" / "curve.json", lambda: greenlearning(DATA, (1000, 600)))
    stopped = [measure(runs / "curve" / str(k), "fit", DATA, "--steps", k) for k in (5, 10, 20, 40)]
    figure = Figure(figsize=(6, 3.8), dpi=110, layout="constrained")
    ax = figure.subplots()
    seconds, errors = np.transpose(theirs["curve"])
    ax.loglog(
        seconds,
        100 * errors,
        "s-",
        color="0.4",
        ms=3,
        label=f"GreenLearning, first {theirs['steps']:,} steps",
    )
    for label, style, reports in [
        ("default, stopped after 5 to 40 steps", "o-", stopped),
        *((p, "D", seeds(runs, "helmholtz", p, False)) for p in ("fast", "default", "accurate")),
    ]:
        points = [(report["wall"], 100 * report["kernel_error"]) for report in reports]
        ax.loglog(*np.transpose(points), style, ms=4, label=label)
    ax.set(
        xlabel="seconds since the process started",
        ylabel="kernel error (%)",
        title="Helmholtz, k = 15",
    )
    ax.legend(fontsize=8, loc="center right")
    ax.grid(alpha=0.3)
    figure.savefig(ROOT / "docs" / "images" / "error-against-time.png")


def peak(dtype):
    a = backend.tensorflow().ones((2000, 2000), dtype)
    return 2 * 2000**3 / min(timeit.repeat(lambda: (a @ a).numpy(), number=1, repeat=4))


def share():
    """Only products of matrices count: the design times the gradients, and JᵀJ."""
    single, double, rows = peak("float32"), peak("float64"), []
    for name, index in [("helmholtz", 0), ("helmholtz", 1), ("poisson-square", 0)]:
        task = prepare(gt.generate(name), Settings())
        basis, presets, _ = survey(task)
        recipe = recipes.choose(presets, task.settings, local=False)
        design, rule = recipe.designs[index], basis.rule(task.x, task.y)
        pairs, own = Pairs(rule, rule.moments(task.f), task.u), basis.suited(design.rank > 0, False)
        candidate = NetworkCandidate(task, recipe, design, own, pairs, index)
        trial = Trial("", candidate, Goal(0, 0, 1000, 0), Progress())
        trial.train("", until=25)
        seconds = timeit.timeit(lambda: trial.train("", until=35), number=1) / 10  # noqa: B023
        batch, weights = candidate.problem(0, trial.state.weights), len(trial.state.weights)
        jacobian = 2 * batch.size * batch.blocks[0].design.shape[-1] * weights
        gram = 1.25 * batch.size * weights**2
        ideal = jacobian / single + gram / (double if trial.state.double else single)
        kind = "separable" if design.rank else "general"
        rows.append([name, kind, weights, f"{1000 * seconds:.0f}", f"{ideal / seconds:.0%}"])
    return (
        table(["problem", "network", "weights", "ms a step", "share of the peak rate"], rows)
        + f"\n\nThe peak, TensorFlow's product of two 2000 × 2000 matrices, is {single / 1e9:.0f} "
        f"GFLOP/s in float32 and {double / 1e9:.0f} in float64."
    )


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().runs
    if DATA.exists():
        curve(folder)
    else:
        print("Skipping the curve: the outside data are not in ../shared/data")
    with backend.on_device("cpu"):
        publish("benchmarks.md", "share", share())
