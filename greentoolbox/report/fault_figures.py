"""The report's figure of the measurements that were set aside."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from greentoolbox.arrays import Array
from greentoolbox.data.dataset import Dataset
from greentoolbox.learn.screening.faults import Faults
from greentoolbox.learn.task import centre
from greentoolbox.report.sheet import Sheet

_KEPT, _PAIR, _SENSOR, _VALUE = "#17579e", "#8a3ffc", "#e08a00", "#d1242f"
_SIDE = 400  # pairs or sensors in the map, which has no more pixels
_ROOM = 3  # times the range of the sound values, beyond which a fault is drawn at the edge


def rejected(data: Dataset, faults: Faults | None) -> Iterator[Sheet]:
    """Where the faults are, one pair that has some, and each pair's zero."""
    if not faults:
        return
    u, mask = data.full()[3], faults.mask()
    spoiled = mask & ~np.isnan(u)
    caption = (
        "What was set aside, in colour, over how far each sound value is from its sensor's mean, "
        "in grey. Look for a pattern: a column is a faulty sensor, and a row a spoiled pair."
    )
    panels = 1 + spoiled.any() + faults.offsets.any()
    sheet = Sheet("rejected", caption, int(panels))
    _overview(sheet.axes(), faults.cleaned(u), faults)
    if spoiled.any():
        # A pair that is sound but for a few values shows them against the rest.
        counts = spoiled.sum(axis=1)
        counts = np.where(mask.all(axis=1), np.minimum(counts, 0.5), counts)
        pair, output = map(int, np.unravel_index(counts.argmax(), counts.shape))
        part = f", component {output + 1}" * (data.outputs > 1)
        title = (data.origin.pair(pair) + part).replace("$", r"\$")
        _example(sheet.axes(title), (u - faults.offsets)[..., output], mask[..., output], pair)
    if faults.offsets.any():
        ax = sheet.axes("each pair's zero")
        ax.plot(np.where(faults.offsets != 0, faults.offsets.real, np.nan)[:, 0], ".", markersize=4)
        ax.set_xlabel("index of the pair")
    yield sheet


def _overview(ax: Axes, kept: Array, faults: Faults) -> None:
    count, n = kept.shape[:2]
    size = np.fmax.reduce(abs(kept - centre(kept)), axis=2)[
        :: count // _SIDE + 1, :: n // _SIDE + 1
    ]
    box = -0.5, n - 0.5, count - 0.5, -0.5
    top = 2 * np.fmax.reduce(size, axis=None)  # pale, so that the marks stand out
    ax.imshow(size, cmap="Greys", vmin=0, vmax=top, aspect="auto", extent=box, interpolation="none")
    if faults.pairs:
        ax.hlines(list(faults.pairs), *box[:2], color=_PAIR, label="pair")
    if faults.sensors:
        ax.vlines([j for j, _ in faults.sensors], *box[2:], color=_SENSOR, label="sensor")
    if faults.values.any():
        pairs, sensors = np.nonzero(faults.values.any(axis=2))
        ax.plot(sensors, pairs, ".", color=_VALUE, markersize=3, label="value")
    if faults.mask().any():
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 0.98), ncols=3, frameon=False)
    ax.set(xlabel="index of the sensor", ylabel="index of the pair", xlim=box[:2], ylim=box[2:])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))


def _example(ax: Axes, u: Array, mask: Array, pair: int) -> None:
    read = u[pair].real + 0 * u[pair].imag
    index, values, out = np.arange(len(read)), read, mask[pair]
    if np.isfinite(sound := values[~out]).any():
        low, high = np.nanmin(sound), np.nanmax(sound)
        values = np.clip(values, low - _ROOM * (high - low), high + _ROOM * (high - low))
        ax.plot(index[~out], sound, ".", color=_KEPT, markersize=4, label="kept")
    exact = values == read
    for shown, marker, label in [(exact, "x", "set aside"), (~exact, "D", "off the scale")]:
        if (shown := shown & out & ~np.isnan(values)).any():
            ax.plot(index[shown], values[shown], marker, color=_VALUE, markersize=5, label=label)
    ax.set(xlabel="index of the sensor", ylabel="Re u" if np.iscomplexobj(u) else "u")
    ax.legend(fontsize="small")
