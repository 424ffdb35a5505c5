"""Memory over a study of 300 small cases, on a Dask scheduler with two workers on this machine."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
from harness import ONE_CORE, kept, parser, publish, table

CASES, PARTS = 300, 3
STUDY = f"""
operator = "laplace"
preset = "fast"
steps = 1
pairs = 10
sensors = 20
forcing_points = 30
length_scale = 0.15
seeds = {CASES // 2}
sweep.form = ["network", "equation"]
"""
LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"


def measure():
    """Rows of: the cases finished, a kind of process, its id, and its resident bytes."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)

        def start(line):
            command, variables = [sys.executable, "-m", *line.split()], os.environ | ONE_CORE
            child = stack.enter_context(psutil.Popen(command, cwd=folder, env=variables))
            stack.callback(lambda: child.poll() is None and child.terminate())
            return child

        (folder / "s.toml").write_text(STUDY)
        scheduler = start(f"dask scheduler {LOOPBACK} --port 0 --scheduler-file at.json")
        while not any("}" in path.read_text() for path in folder.glob("at.json")):
            time.sleep(0.1)
        address = json.loads((folder / "at.json").read_text())["address"]
        nannies = [start(f"dask worker {address} {LOOPBACK} --nthreads 1") for _ in range(2)]
        study, rows = start(f"greentoolbox study s.toml --scheduler {address} --out ."), []
        while study.poll() is None:
            done = len(list(folder.glob("cases/[!.]*.json")))
            with suppress(psutil.Error):
                workers = [worker for nanny in nannies for worker in nanny.children()]
                kinds = {
                    "the `study` command": [study],
                    "the scheduler": [scheduler],
                    "a Dask worker": workers,
                    "a worker's process for cases": [c for w in workers for c in w.children()],
                }
                for kind, members in kinds.items():
                    rows += [(done, kind, p.pid, p.memory_info().rss) for p in members]
            time.sleep(1)
        if study.returncode:
            raise subprocess.CalledProcessError(study.returncode, "greentoolbox study")
        return rows


def main():
    rows = kept(parser(__doc__).parse_args().runs / "study.json", measure)
    edges = np.linspace(0, CASES, PARTS + 1, dtype=int)
    parts = list(pairwise(edges))
    lines = []
    for kind in dict.fromkeys(row[1] for row in rows):
        sizes = [[r[3] for r in rows if r[1] == kind and a <= r[0] < b] for a, b in parts]
        lines.append([kind, *(f"{max(part) / 1e6:.0f}" for part in sizes)])
    header = ["peak MB", *(f"cases {a + 1} to {b}" for a, b in parts)]
    publish("benchmarks.md", "study", table(header, lines))


if __name__ == "__main__":
    main()
