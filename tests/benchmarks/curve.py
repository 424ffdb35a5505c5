"""Kernel error against time for us and for GreenLearning."""

import numpy as np
from harness import ROOT, SHARED, greenlearning, kept, measure, parser
from matplotlib.figure import Figure
from speed import seeds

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


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().runs
    if DATA.exists():
        curve(folder)
    else:
        print("Skipping the curve: the outside data are not in ../shared/data")
