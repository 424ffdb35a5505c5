"""Warnings, the progress bar and the summary of a run."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

import click

from greentoolbox.phrases import percent
from greentoolbox.report.words import SENTENCES, against

_WIDTHS, _INDENT = (40, 100), 9  # columns, between which prose is easy to read; and of its label
_DIFFERENT = 1.25  # the two response errors are averaged differently, which explains less


def warn(message: str) -> None:
    click.echo(f"Warning: {message}", sys.stderr)  # which a progress bar keeps above itself


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[str, float, float | None], None] | None]:
    """A listener that draws a bar on a terminal, and elsewhere prints each stage once."""
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        announce = cache(partial(click.echo, err=True))
        yield lambda stage, fraction, error: announce(stage)
    else:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        remark = TextColumn("{task.fields[note]}")
        columns = "{task.description}", BarColumn(), TimeElapsedColumn(), remark
        with Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task("Starting", total=1.001, note="")

            def update(stage: str, fraction: float, error: float | None) -> None:
                note = "" if error is None else f"held-out error {percent(error)}"
                bar.update(task, description=stage, completed=fraction, note=note)

            yield update


def summary(report: dict[str, Any], folder: Path) -> str:
    """The figures of a run, and then its verdict."""
    rows = {}
    if report["kernel_error"] is not None:
        rows["Kernel error"] = f"{percent(report['kernel_error'])} ({against(report)})"
    rows["Estimated kernel error"] = f"{percent(report['kernel_error_estimate'])} (from the data)"
    if report["homogeneous_error"] is not None:
        rows["Homogeneous error"] = percent(report["homogeneous_error"])
    forced, whole = report["forced_response_error"], report["response_error"]
    plain = f"plain regression: {percent(report['baseline_error'])}"
    if forced > _DIFFERENT * whole:
        rows["Forced response error"] = f"{percent(forced)} of what varies between pairs ({plain})"
        rows["Held-out response error"] = f"{percent(whole)} of the whole response"
    else:
        rows["Held-out response error"] = f"{percent(whole)} ({plain})"
    rejected = report["rejected"]
    counts = len(rejected["pairs"]), len(rejected["sensors"]), rejected["values"]
    if any(counts):
        named = zip(counts, ("pair", "sensor", "value"), strict=True)
        rows["Set aside"] = ", ".join(f"{n:,} {noun}{'s' * (n > 1)}" for n, noun in named if n)
    if report["noise"]["form"] != "none":
        rows["Noise"] = f"{percent(report['noise']['level'])}, {report['noise']['form']}"
    if report.get("resonances"):
        rows["Resonances"] = ", ".join(f"{value:.5g}" for value in report["resonances"])
    rows["Form"] = report["form"]
    rows["Device"] = report["device"]
    rows["Time"] = f"{report['seconds']:.1f} s, {report['steps']} steps"
    rows["Report"] = str(folder / "report.html")
    table = [f"{label:<25}{text}" for label, text in rows.items()]
    # The verdict comes last, since the end of the output is what a terminal leaves in view.
    return "\n".join([*table, "", *(_wrapped(key, report["verdict"][key]) for key in SENTENCES)])


def _wrapped(label: str, text: str) -> str:
    width = min(max(shutil.get_terminal_size().columns, _WIDTHS[0]), _WIDTHS[1])
    first, rest = (words.ljust(_INDENT) for words in (label.capitalize(), ""))
    return textwrap.fill(
        text, width - 1, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )
