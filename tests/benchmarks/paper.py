"""The paper preset on helmholtz: run to its end, by activation, and beside GreenLearning.

111 pairs are made, so that 100 are fitted, as in the paper, after a tenth is held out.
"""

import statistics

import numpy as np
from harness import measure, parser, percent, publish, table
from speed import step_seconds

RUN = "run", "helmholtz", "--preset", "paper", "--pairs", 111
BUDGET = 1500
PAPER = {"rational": "1.2 ± 0.2%", "relu": "3.3 ± 0.2%", "tanh": "3.9 ± 1.4%"}


def seconds_a_step(history, first, last):
    steps, seconds = np.array(history["step"]), np.array(history["seconds"])
    chosen = (steps >= first) & (steps <= last)
    return statistics.median(np.diff(seconds[chosen]) / np.diff(steps[chosen]))


def main(runs):
    whole = measure(runs / "paper" / "whole", *RUN)
    rows = []
    for name, published in PAPER.items():
        report = measure(runs / "paper" / name, *RUN, "--activation", name, "--steps", BUDGET)
        loss = f"{report['history']['loss'][-1]:.1e}"
        rows.append([name, report["steps"], loss, percent(report["kernel_error"]), published])
        if name == "rational":
            adam, lbfgs = (
                seconds_a_step(report["history"], *span) for span in [(20, 1000), (1100, BUDGET)]
            )
    theirs = step_seconds(runs, "helmholtz")
    text = (
        f"Run to its end (seed 0), it stopped after {whole['steps']:,} steps with a kernel error "
        f"of {percent(whole['kernel_error'])}. The paper has 1.2 ± 0.2% over ten seeds.\n\n"
        f"A step takes {1000 * adam:.0f} ms under Adam and {1000 * lbfgs:.0f} ms under L-BFGS-B, "
        f"line search included. GreenLearning takes {1000 * theirs:.0f} ms for each evaluation "
        f"under L-BFGS-B, which is {theirs / lbfgs:.1f} times as long; the target is 3.\n\n"
        f"At an equal budget of {BUDGET:,} steps (seed 0):\n\n"
    )
    header = ["activation", "steps", "loss", "kernel error", "paper, run to the end"]
    publish("benchmarks.md", "paper", text + table(header, rows))


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
