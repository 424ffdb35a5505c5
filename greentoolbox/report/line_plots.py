"""Line plots, each drawn on axes that the caller gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from greentoolbox.analysis.results import Equation, Spectrum
from greentoolbox.analysis.verdicts import CLEAR
from greentoolbox.arrays import Array
from greentoolbox.report.labels import components, parts

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CIRCLES: dict[str, Any] = {"ms": 3.5, "mfc": "none", "mec": "0.15", "mew": 0.7}


def function(
    ax: Axes, name: str, x: Array, learned: Array, least: float, known: tuple[Array, Array] | None
) -> None:
    """A learned function as lines and, at its own points, a reference as circles."""
    curves = components(name, learned)
    for k, (label, values) in enumerate(curves):
        ax.plot(x, values, color=f"C{k}", label=label if len(curves) > 1 else "learned")
    if known is not None:
        order = np.argsort(known[0])[:: len(known[0]) // 60 + 1]
        for k, (_, values) in enumerate(components(name, known[1])):
            ax.plot(known[0][order], values[order], "o", label="" if k else "reference", **_CIRCLES)
    _widen(ax, least)
    ax.set(xlabel="x", ylabel=f"{name}(x)")
    if known is not None or len(curves) > 1:
        ax.legend(fontsize="small")


def differences(ax: Axes, x: Array, difference: Array) -> None:
    """The error of a learned function at the sensors."""
    order = np.argsort(x)
    for _, values in components("", difference):
        ax.plot(x[order], values[order], ".-", ms=3, linewidth=0.8)
    ax.set(xlabel="x", ylabel="learned − reference")


def training(ax: Axes, history: Mapping[str, Sequence[Any]]) -> None:
    """The error on the fitted pairs, which is the root of the loss, and on the held-out ones."""
    steps = np.array(history["step"], dtype=float)
    loss, held_out = (np.array(history[key], dtype=float) for key in ("loss", "held_out"))
    for values, label in ((np.sqrt(abs(loss)), "fitted pairs"), (held_out, "held-out pairs")):
        shown = np.isfinite(values) & (values > 0)
        if shown.any():
            ax.plot(steps[shown], values[shown], ".-" if shown.sum() < 30 else "-", label=label)
    _logarithmic(ax)
    ax.set(xlabel="step", ylabel="relative response error")


def spectrum(ax: Axes, found: Spectrum) -> None:
    """Singular values and the moduli of the eigenvalues, and the least that counts as resolved."""
    for values, marker, face, label in (
        (found.singular_values, "o", "none", "singular values"),
        (found.eigenvalues, ".", None, "|eigenvalues|"),
    ):
        if len(shown := np.flatnonzero(abs(values) > 0)):
            ax.plot(shown + 1, abs(values)[shown], marker, ms=4.5, mfc=face, label=label)
    if 0 < found.floor < np.inf:
        label = f"{CLEAR:g} × model's error"
        ax.axhline(CLEAR * found.floor, color="0.4", linestyle="--", linewidth=1, label=label)
    _logarithmic(ax)
    ax.set(xlabel="index", ylabel="magnitude")


def spectrum_caption(found: Spectrum) -> str:
    return (
        "The singular values are the gains of G, largest first. Look at how many circles lie above "
        f"the dashed line: those {found.resolved} of {len(found.singular_values)} stand clear of "
        f"the model's error, by a factor of {CLEAR:g} or more."
    )


def modes(ax: Axes, x: Array, functions: Array, name: str) -> None:
    """The real parts of the first few functions (m, n[, components]), one colour each."""
    functions = np.atleast_3d(functions.real)
    for k, function in enumerate(functions[: 4 if functions.shape[2] == 1 else 3]):
        for j, values in enumerate(function.T):
            label = None if j else str(k + 1)
            ax.plot(x, values, ("-", "--", ":", "-.")[j], color=f"C{k}", linewidth=1.2, label=label)
    low, high = ax.get_ylim()
    ax.set(xlabel="x", ylabel=name, ylim=(low, high + 0.18 * (high - low)))
    ax.legend(loc="upper center", ncols=4, fontsize="small", columnspacing=1, handlelength=1.2)


def eigenstates(ax: Axes, found: Equation) -> None:
    """The lowest states, each raised to its energy, on the recovered potential."""
    x, potential, energies, states = found.x, found.potential, found.energies, found.states
    assert x is not None and potential is not None and energies is not None and states is not None
    span = float(energies.max() - min(potential.min(), energies.min())) or 1.0
    height = 0.6 * span / max(len(energies), 3)
    for k, (energy, state) in enumerate(zip(energies, states, strict=True)):
        ax.plot(x, energy + height * state / abs(state).max(), color=f"C{k}", linewidth=1)
    ax.plot(x, potential, color="black", linewidth=1.6, label="V(x)")
    limits = energies.max() - 1.08 * span, energies.max() + 0.3 * span
    ax.set(xlabel="x", ylabel="energy", ylim=limits)
    ax.legend(loc="lower right", fontsize="small")


def coefficients(ax: Axes, found: Equation, names: Sequence[str]) -> None:
    """Some terms with their error bands. One that the equation lacks is drawn as zero."""
    assert found.x is not None
    x, terms, known = found.x, {entry.name: entry for entry in found.terms}, []
    for name in names:
        value, error = (terms[name].value, terms[name].error) if name in terms else (0.0, 0.0)
        for prefix, part in parts(value + 0 * x):
            (line,) = ax.plot(x, part, label=f"{prefix}{name}(x)")
            ax.fill_between(x, part - error, part + error, color=line.get_color(), alpha=0.25, lw=0)
            usual = np.minimum(error, 3 * np.median(error))
            known += [part - usual, part + usual]
    # Where a band is far wider than usual it leaves the frame, so that the rest stays legible.
    low, high = np.min(known), np.max(known)
    middle, half = (low + high) / 2, max(0.6 * (high - low), 0.1 * np.abs(known).max()) or 1.0
    label = f"{names[0]}(x)" if len(names) == 1 else "coefficient"
    ax.set(xlabel="x", ylabel=label, ylim=(middle - half, middle + half))
    if len(ax.lines) > 1:
        ax.legend(fontsize="small")


def _widen(ax: Axes, least: float) -> None:
    low, high = ax.dataLim.intervaly
    if high - low < 2 * least:
        ax.set_ylim((low + high) / 2 - least, (low + high) / 2 + least)


def _logarithmic(ax: Axes) -> None:
    """A log scale against a count. Matplotlib's own labels need mathtext, which is slow to load."""
    if not ax.lines:
        return
    low, high = np.log10(ax.dataLim.intervaly)
    ax.set_yscale("log")
    ax.set_ylim(10 ** np.floor(low - 0.05), 10 ** np.ceil(high + 0.05))
    ax.yaxis.set_major_locator(LogLocator(numticks=8))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS))
    )
    ax.yaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.legend(loc="best", fontsize="small")
