"""Kernel error against time, along one run of ours and one of GreenLearning's."""

import json
import sys
from pathlib import Path

import numpy as np
from harness import ROOT, SHARED, greenlearning, kept, parser, process
from matplotlib.figure import Figure

DATA = SHARED / "greenlearning" / "helmholtz.mat"


def curve(runs):
    theirs = kept(runs / "greenlearning" / "curve.json", lambda: greenlearning(DATA, (1000, 600)))
    command = [sys.executable, Path(__file__).with_name("in_process.py"), "curve", DATA]
    ours = kept(runs / "curve.json", lambda: json.loads(process(command)[0]))
    figure = Figure(figsize=(6, 3.8), dpi=110, layout="constrained")
    ax = figure.subplots()
    for label, colour, points in [
        (f"GreenLearning, first {theirs['steps']:,} steps", "0.4", theirs["curve"]),
        ("greentoolbox, default preset", "C0", ours),
    ]:
        seconds, errors = np.transpose(points)
        ax.loglog(seconds, 100 * errors, "o-", color=colour, ms=3, label=label)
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
    if not DATA.exists():
        raise SystemExit(f"This benchmark reads {DATA}, which is absent.")
    curve(folder)
