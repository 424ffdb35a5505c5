"""What the benchmarks share: timing whole processes, and writing tables into the docs."""

import argparse
import json
import os
import subprocess
import sys
import time
from multiprocessing import get_context
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared" / "data"
ONE_CORE = dict.fromkeys(
    ["OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"], "1"
)


def parser(description):
    result = argparse.ArgumentParser(description=description)
    result.add_argument(
        "--runs",
        type=Path,
        default=ROOT / "runs" / "benchmarks",
        help="where runs are kept; finished ones are not repeated",
    )
    return result


def process(command, **options):
    """Run a command to its end: its output, its seconds, and its use of resources."""
    began = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} exited with {child.returncode}")
    return output, time.perf_counter() - began, usage


def kept(path, compute):
    """The JSON value in a file, which is computed first if it is not there."""
    if not path.exists():
        value = compute()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(value))
    return json.loads(path.read_text())


def measure(folder, *arguments, one_core=False):
    """The report of one `greentoolbox` process, with "wall" and "cpu" seconds and "memory"."""

    def compute():
        command = [sys.executable, "-m", "greentoolbox", *map(str, arguments)]
        output, wall, usage = process(
            [*command, "--out", folder, "--force", "--json"],
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_CORE if one_core else None,
        )
        cpu = usage.ru_utime + usage.ru_stime
        memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        report = json.loads(output) | {"wall": wall, "cpu": cpu, "memory": memory}
        # The model is saved before scoring and analysis begin, and the page is written last.
        saved, written = ((folder / name).stat().st_mtime for name in ("model.npz", "report.html"))
        report["reporting"] = (written - saved) / (wall - written + saved)
        errors = f"{percent(report['kernel_error'])}, responses {percent(report['response_error'])}"
        print(f"{folder.name}: kernel {errors}, {cpu:.0f} s, {memory:.1f} GB", flush=True)
        return report

    return kept(folder / "measured.json", compute)


def in_parallel(function, jobs):
    """Its results for these tuples of arguments, two at a time with one thread each."""
    os.environ.update(ONE_CORE)
    with get_context("spawn").Pool(2, maxtasksperchild=8) as pool:
        return pool.starmap(function, jobs, chunksize=1)


def check_error(model, path):
    """The error against a file's `check_*` arrays, under its key in the report."""
    check = np.load(path)
    if "check_green" in check:
        key, exact = "kernel_error", check["check_green"]
        learned = model.green(check["check_x"], check["check_y"])
    else:
        key, exact, learned = "response_error", check["check_u"], model.solve(check["check_f"])
    return {key: float(np.sqrt(np.nansum(abs(learned - exact) ** 2) / np.nansum(abs(exact) ** 2)))}


def greenlearning(data, evaluations):
    """GreenLearning's own training on a .mat file, in a process of its own."""
    script = Path(__file__).with_name("greenlearning_run.py")
    command = [sys.executable, script, data, *map(str, evaluations)]
    return json.loads(process(command, stderr=subprocess.DEVNULL)[0].splitlines()[-1])


def percent(fraction):
    if fraction is None:
        return "–"
    if fraction < 1e-8:
        return "< 0.000001%"
    digits = next(k for k in range(12) if 100 * fraction * 10**k >= 9.95)
    return f"{100 * fraction:.{digits}f}%"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page, name, text):
    """Print the text, and put it between the page's <!-- name --> and <!-- /name --> lines."""
    print(text)
    path = ROOT / "docs" / page
    before, _, rest = path.read_text().partition(f"<!-- {name} -->")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        raise SystemExit(f"{page} has no section marked {name}")
    path.write_text(f"{before}<!-- {name} -->\n{text}\n{end}{after}")
