"""A study's figure: error against the first swept setting, and loss curves if activations vary."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from greentoolbox.study.plan import Study, heading, label, shown
from greentoolbox.study.tables import Results, measured

_BAND = 0.4  # of the distance between two ticks, over which several series stand side by side
_LETTERS, _TICKS = 45, 10  # that fit along the axis
_NARROW = 10  # a range of errors within this factor would leave a logarithmic axis nearly bare
_WIDE = 300  # a range of errors above this factor has a tick at each power of ten alone


def draw(study: Study, results: Results) -> Figure:
    panels = 2 if "activation" in study.sweep else 1
    figure = Figure(figsize=(1.2 + 5 * panels, 4.2), dpi=150, layout="constrained")
    axes = figure.subplots(1, panels, squeeze=False)[0]
    figure.suptitle(_literal(study.title))
    _errors(axes[0], study, results)
    if panels == 2:
        _losses(axes[1], results)
    for ax in axes:
        ax.grid(alpha=0.25)
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small")
    return figure


def _errors(ax: Axes, study: Study, results: Results) -> None:
    """Each seed as a dot and their median as a marker, with a series for each other setting."""
    done = [outcome for row in results.values() for outcome in row if outcome["status"] == "done"]
    scored = all(outcome["kernel_error"] is not None for outcome in done)
    measure = "kernel_error" if scored else "response_error"
    first, *others = study.sweep or ("operator",)
    ticks = study.sweep.get(first, (study.fixed.get(first),))
    numeric = len(ticks) > 2 and all(type(tick) in (int, float) for tick in ticks)
    series: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
    for values in results:
        series.setdefault(values[1:], []).append(values)

    for number, (rest, rows) in enumerate(series.items()):
        shift = _BAND * ((number + 0.5) / len(series) - 0.5)
        x = np.array(ticks, float) if numeric else np.arange(len(ticks)) + shift
        errors = [100 * np.array(measured(results[values], measure)) for values in rows]
        medians = np.array([np.median(e) if len(e) else np.nan for e in errors])
        name = label(dict(zip(others, rest, strict=True))) or "median"
        colour, order = f"C{number}", np.argsort(x)
        style = "o-" if numeric else "o"
        ax.plot(x[order], medians[order], style, color=colour, label=_literal(name))
        seeds = np.repeat(x, list(map(len, errors)))
        ax.plot(seeds, np.concatenate(errors), ".", color=colour, alpha=0.4)
        paper = [study.paper[v].error if v in study.paper else None for v in rows]
        if any(paper):
            name = "paper" if number == len(series) - 1 else ""
            ax.plot(x, 100 * np.array(paper, float), "kx", label=name)

    _mark_settings(ax, ticks, numeric)
    _mark_errors(ax)
    ax.set_xlabel(_literal(heading(first)))
    ax.set_ylabel("kernel error (%)" if scored else "held-out response error (%)")


def _mark_settings(ax: Axes, ticks: tuple[Any, ...], numeric: bool) -> None:
    if not numeric:
        ax.set_xticks(range(len(ticks)), [_literal(shown(tick)) for tick in ticks])
        if sum(len(shown(tick)) for tick in ticks) > _LETTERS:
            ax.tick_params(axis="x", labelrotation=90)
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    elif min(ticks) > 0 and max(ticks) > 10 * min(ticks):
        ax.set_xscale("log")
        if len(ticks) <= _TICKS:
            ax.set_xticks(ticks, map(shown, ticks))
            ax.set_xticks([], minor=True)


def _mark_errors(ax: Axes) -> None:
    if ax.dataLim.y1 <= _NARROW * ax.dataLim.y0 or not ax.dataLim.y1 > 0:
        ax.update_datalim([(0, 0)], updatex=False)
        ax.autoscale_view(scalex=False)
        ax.set_ylim(bottom=0)
    else:
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < _WIDE * low else (1,)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())


def _losses(ax: Axes, results: Results) -> None:
    for number, (values, outcomes) in enumerate(results.items()):
        name = _literal(", ".join(map(shown, values)))
        for curve in (outcome["curve"] for outcome in outcomes if outcome["status"] == "done"):
            steps, losses = np.maximum(curve["step"], 1), np.array(curve["loss"], float)
            ax.loglog(steps, losses, color=f"C{number}", linewidth=1, label=name)
            name = ""
    ax.set(xlabel="step", ylabel="training loss")


def _literal(text: str) -> str:
    """Matplotlib would read text between dollar signs as mathematics."""
    return text.replace("$", r"\$")
