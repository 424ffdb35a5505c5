"""The figures of a model of records."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from greentoolbox.analysis.wording import component
from greentoolbox.arrays import Array
from greentoolbox.forms import records
from greentoolbox.model.modes import Mode
from greentoolbox.model.record_model import RecordModel
from greentoolbox.report.sheet import Sheet

_CHANNELS = 4  # on a side of a grid of panels
_FREQUENCIES = 600  # along an axis, besides those at the modes
_SAMPLES = 2000  # along an axis of time
_TURNS = 40  # crossings of the mean in a held-out stretch, so that its cycles can be told apart
_SHAPES = 12  # modes whose shapes are drawn
_DECIBELS = 100  # the most that an axis of gain spans
_BAND = 2  # standard deviations


def bode(model: RecordModel, learned: records.Learned) -> Iterator[Sheet]:
    top, lowest = (
        0.5 / model.dt,
        1 / (model.dt * (model.data.period or max(map(len, model.data.f)))),
    )
    modes = model.modes()
    lowest = max(lowest, min([top / 10, *(mode.frequency for mode in modes)]) / 10)
    near = [m.frequency * (1 + m.damping * np.linspace(-4, 4, 17)) for m in modes]
    hertz = np.unique(
        np.clip(np.concatenate([np.geomspace(lowest, top, _FREQUENCIES), *near]), lowest, top)
    )
    shape = len(hertz), model.outputs, model.inputs
    gain = model.frequency_response(hertz).reshape(shape)
    band, delay = (
        _BAND * model.uncertainty(hertz).reshape(shape),
        np.reshape(model.delay, shape[1:]),
    )
    words = (
        f"The band is {_BAND} standard deviations of what noise leaves open. Dots are measured, in "
        "narrow bands, and grey frequencies were not excited. Look for the line to follow the "
        f"dots; each peak is a resonance.{_some(model)}"
    )
    sizes = _grid(model, "bode", f"The gain of the frequency response. {words}")
    less = ", less that of the delay" * bool(delay.any())
    look = "Look for a fall of 180° through each resonance, the steeper the less it is damped."
    phases = _grid(model, "phase", f"Its phase{less}, drawn in the same way. {look}")
    where = learned.measured[0] / (2 * np.pi * model.dt)
    for i, j, title in _entries(model):
        g, error = gain[:, i, j] * np.exp(2j * np.pi * hertz * delay[i, j]), band[:, i, j]
        dots = learned.measured[1][:, i, j] * np.exp(2j * np.pi * where * delay[i, j])
        upper, lower = sizes.axes(title), phases.axes(title)
        size, high, low = (_decibels(abs(g) + k * error) for k in (0, 1, -1))
        _curve(upper, hertz, size, low, high, where, _decibels(abs(dots)))
        peak = size.max() if abs(g).any() else high.max()
        upper.set(ylabel="gain (dB)", ylim=(max(size.min(), peak - _DECIBELS) - 10, peak + 10))
        phase = np.degrees(np.unwrap(np.angle(g)))
        turn = np.where(
            error < abs(g), np.degrees(np.arcsin(np.minimum(error / (abs(g) + 1e-300), 1))), 180
        )
        beside = np.interp(where, hertz, phase)
        dotted = beside + (np.degrees(np.angle(dots)) - beside + 180) % 360 - 180
        _curve(lower, hertz, phase, phase - turn, phase + turn, where, dotted)
        lower.set(ylabel="phase (degrees)", ylim=(phase.min() - 45, phase.max() + 45))
        for ax, faint in product((upper, lower), learned.signs.unexcited[j]):
            ax.axvspan(*np.clip(np.divide(faint, np.pi / top), lowest, top), color="0.9", zorder=0)
    yield from (sizes, phases)


def impulse(model: RecordModel) -> Iterator[Sheet]:
    caption = (
        "G against the time since a unit impulse. Look for a delay before it starts, and at how "
        f"long it rings.{_some(model)}"
    )
    sheet = _grid(model, "impulse-response", caption)
    t = model.dt * np.arange(model._duration)
    values = model.impulse_response(t).reshape(len(t), model.outputs, model.inputs)
    # The slowest pole may be a faint one, so the axis ends where the energy does.
    energy = np.cumsum(np.sum((values / model._sizes) ** 2, axis=(1, 2)))
    count = max(int(1.2 * np.searchsorted(energy, 0.999 * energy[-1])), 10)
    for i, j, title in _entries(model):
        ax = sheet.axes(title)
        ax.axhline(0, color="0.7", linewidth=0.6)
        ax.plot(t[:count], values[:count, i, j], ".-" if count < 60 else "-", linewidth=0.9)
        ax.set(xlabel="time (s)")
    yield sheet


def modes(found: list[Mode]) -> Iterator[Sheet]:
    if not (ringing := [mode for mode in found if mode.pole.imag]):
        return
    caption = (
        f"The oscillating modes, with bars of {_BAND} standard deviations. Look for long bars: the "
        "record hardly fixes such a mode."
    )
    sheet = Sheet("modes", caption, panel=(4.4, 2.6))
    numbers = [
        [m.frequency, 100 * m.damping, 100 * m.damping_error, m.frequency_error] for m in ringing
    ]
    hertz, damping, *errors = np.transpose(numbers)
    ax = sheet.axes()
    ax.errorbar(
        hertz, damping, _BAND * errors[0], _BAND * errors[1], fmt="o", markersize=4, linewidth=1
    )
    ax.set(xlabel="frequency (Hz)", ylabel="damping (% of critical)")
    ax.set(xlim=(0, 1.1 * hertz.max()), ylim=(0, 1.2 * damping.max()))
    if damping.max() > 20 * damping.min():
        ax.set(ylim=(damping.min() / 2, 2 * damping.max()), yscale="log")
    yield sheet
    if (outputs := len(ringing[0].shape)) > 1:
        shown = sorted(sorted(ringing, key=lambda m: m.damping)[:_SHAPES], key=ringing.index)
        caption = (
            "Shapes of the least damped modes: real parts as bars, and imaginary ones as crosses. "
            "Look at the signs: outputs with opposite ones move against each other."
        )
        sheet = Sheet("mode-shapes", caption, len(shown), min(len(shown), 4), panel=(1.9, 1.3))
        for mode in shown:
            ax = sheet.axes(f"{mode.frequency:.4g} Hz")
            ax.bar(np.arange(1, outputs + 1), mode.shape.real, 0.6)
            ax.plot(np.arange(1, outputs + 1), mode.shape.imag, "x", color="C1", markersize=4)
            ax.set(xlabel="output", ylim=(-1.1, 1.1))
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        yield sheet


def held_out(model: RecordModel, learned: records.Learned) -> Iterator[Sheet]:
    test, outputs = learned.test, min(model.outputs, _CHANNELS)
    k = int(np.argmax([np.isfinite(one).sum() for one in test.measured]))
    caption = (
        f"The end of {f'record {k + 1}' if len(test.starts) > 1 else 'the record'}"
        f"{', averaged over its periods' * test.averaged}, against its simulation by a "
        "fit that did not use it; and then the error over all that was held out. Look for that "
        "error to be featureless noise: a wave or a drift in it is something that the model misses."
    )
    caption += f" These are the first {outputs} outputs." * (outputs < model.outputs)
    sheet = Sheet("held-out", caption, 2 * outputs, 2, panel=(4.4, 1.7 if outputs > 1 else 2.4))
    measured, simulated = test.measured[k], test.simulated[k]
    t = model.dt * (test.starts[k] + np.arange(len(measured)))
    for i in range(outputs):
        turns = np.flatnonzero(np.diff(simulated[:, i] > simulated[:, i].mean()))
        count = max(turns[_TURNS], 100) if len(turns) > _TURNS else len(t)
        shown = slice(0, count, 1 + count // _SAMPLES)
        ax = sheet.axes(component("u", i, model.outputs))
        ax.plot(t[shown], measured[shown, i], ".", color="0.45", markersize=3, label="measured")
        ax.plot(t[shown], simulated[shown, i], linewidth=1, label="simulated")
        ax.set(xlabel="time (s)")
        if not i:
            ax.legend(
                loc="lower right",
                bbox_to_anchor=(1, 0.98),
                ncols=2,
                frameon=False,
                fontsize="small",
                columnspacing=0.8,
                handletextpad=0.3,
                borderaxespad=0,
            )
        ax, shown = sheet.axes("measured − simulated"), slice(0, None, 1 + len(t) // _SAMPLES)
        ax.axhline(0, color="0.7", linewidth=0.6)
        ax.plot(t[shown], (measured - simulated)[shown, i], color="C3", linewidth=0.6)
        ax.set(xlabel="time (s)")
    yield sheet


def _grid(model: RecordModel, name: str, caption: str) -> Sheet:
    rows, columns = min(model.outputs, _CHANNELS), min(model.inputs, _CHANNELS)
    if columns == 1:
        rows, columns = (rows, 1) if rows != 4 else (2, 2)
    panel = (min(4.6, 9.5 / columns - 0.4), 2.6 if rows == 1 else 1.8)
    return Sheet(name, caption, rows * columns, columns, panel=panel)


def _entries(model: RecordModel) -> Iterator[tuple[int, int, str]]:
    for i, j in np.ndindex(min(model.outputs, _CHANNELS), min(model.inputs, _CHANNELS)):
        yield i, j, f"{component('f', j, model.inputs)} to {component('u', i, model.outputs)}"


def _some(model: RecordModel) -> str:
    more = max(model.inputs, model.outputs) > _CHANNELS
    return f" Only the first {_CHANNELS} inputs and outputs are drawn." * more


def _curve(ax: Axes, x: Array, y: Array, low: Array, high: Array, at: Array, dots: Array) -> None:
    ax.plot(at, dots, ".", color="0.45", markersize=2.5)
    ax.fill_between(x, low, high, color="C0", alpha=0.3, linewidth=0)
    ax.plot(x, y, color="C0", linewidth=1.1)
    ax.set(xscale="log", xlim=(x[0], x[-1]), xlabel="frequency (Hz)")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())  # They take seconds to draw.


def _decibels(gain: Array) -> Array:
    return 20 * np.log10(np.maximum(gain, 1e-300))
