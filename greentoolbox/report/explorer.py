"""The figure in which the reader moves the source. explorer.js draws it from samples of G."""

import json
import zlib
from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
from matplotlib import colormaps

from greentoolbox.analysis.wording import number, subscript
from greentoolbox.arrays import Array
from greentoolbox.model.model import Model
from greentoolbox.report import scales
from greentoolbox.report.colour_maps import SIGNED
from greentoolbox.report.drawing import drawing_of
from greentoolbox.report.labels import parts
from greentoolbox.report.region_drawing import RegionDrawing
from greentoolbox.report.slices import Sweep, deltas_at

_CURVE_LEVELS, _MAP_LEVELS = 400, 48  # on each side of zero: finer than a pixel, and than the eye
_COMPONENTS = 3  # of the response and of the forcing; each pair of them adds to the page's size
_STEADY = 1.5  # times the usual response: up to this size, all sources share one scale
_HOW = "Drag the yellow dot, or use the sliders or the arrow keys."


@dataclass(frozen=True, eq=False)
class Explorer:
    sweep: Sweep
    letter: str
    caption: str
    least: Array
    """(outputs, inputs): the least end of each entry's scale."""
    deltas: Array | None = None
    """(sources, outputs, inputs): the coefficient of δ(x − y)."""

    def html(self) -> str:
        """Hidden until the script has started, so that a page without scripts has no dead part."""
        data, names = self._data()
        controls = "".join(
            f'<label><span>{escape(name)}</span><input type="range" min="0" max="{last}"></label>'
            for name, last in zip(self.sweep.sliders, self.sweep.steps.max(axis=0), strict=True)
        )
        if len(names) > 1:
            options = (f'<option value="{k}">{escape(v)}</option>' for k, v in enumerate(names))
            controls += f"<label><span>show</span><select>{''.join(options)}</select></label>"
        caption = self.caption
        if max(self.least.shape) > _COMPONENTS:
            caption += f" Only the first {_COMPONENTS} components are offered."
        text = json.dumps(data, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c")
        return (
            '<figure class="explorer" hidden><canvas tabindex="0" role="application" '
            f'aria-label="The response to a point source. {_HOW}"></canvas>'
            f'<div class="controls">{controls}<output></output></div>'
            f"<figcaption>{escape(caption)}</figcaption>"
            f'<script type="application/json">{text}</script></figure>\n'
        )

    def _data(self) -> tuple[dict[str, Any], list[str]]:
        """What the script reads, and the names in its menu.

        A channel is a real part of an entry of G, and a choice is the channels that are drawn
        together. `values` are (sources, channels, across, up) whole numbers, which reach `levels`
        at a source's `limits`. A larger one is outside the region.
        """
        sweep, frame, curves = self.sweep, self.sweep.frame, self.sweep.values.shape[2] == 1
        levels, shown = _CURVE_LEVELS if curves else _MAP_LEVELS, list(self._choices(curves))
        channels: list[tuple[str, Array]] = []
        limits, choices = [], []
        for _, (i, j), group in shown:
            values = np.stack([part for _, part in group], axis=1)
            own = np.array([(scales.peak if curves else scales.bulk)(one) for one in values])
            shared = max(min(own.max(), _STEADY * np.median(own)), self.least[i, j]) or 1.0
            choices.append([len(channels) + k for k in range(len(group))])
            channels += group
            limits += [np.maximum(own, shared)] * len(group)
        ends = np.transpose(limits)
        shares = np.stack([part for _, part in channels], axis=1) / ends[..., None, None]
        whole = np.where(np.isfinite(shares), np.round(levels * shares.clip(-1, 1)), levels + 1)
        sources = [
            {"steps": steps, "spot": spot, "text": text, "limits": [float(f"{v:.4g}") for v in end]}
            for steps, spot, text, end in zip(
                sweep.steps.tolist(), frame.shares(sweep.spots), sweep.texts, ends, strict=True
            )
        ]
        if self.deltas is not None and self.deltas.any():
            for source, c in zip(sources, self.deltas, strict=True):
                source["deltas"] = [number(c[at]) if c[at] else "" for _, at, _ in shown]
        data: dict[str, Any] = {
            "pixels": whole.shape[2:],
            "extent": list(map(float, frame.extent)),
            "labels": [frame.labels[0], self.letter] if curves else frame.labels,
            "channels": [name for name, _ in channels],
            "choices": choices,
            "sources": sources,
            "dragged": sweep.dragged,
            # Off the centre, where symmetry may hide half of what there is to see.
            "start": int(abs(sweep.steps - 0.38 * sweep.steps.max(axis=0)).sum(axis=1).argmin()),
            "levels": levels,
            "values": _packed(whole),
        }
        if not curves:
            colours = colormaps[SIGNED](np.linspace(0, 1, 2 * levels + 1), bytes=True)
            outline = [] if frame.outline is None else frame.shares(frame.outline)
            data |= {"aspect": frame.aspect, "colours": colours.tolist(), "outline": outline}
        return data, [name for name, _, _ in shown]

    def _choices(self, curves: bool) -> Iterator[tuple[str, tuple[int, ...], list[Any]]]:
        """Each one's name, entry and channels. Curves show both parts of a complex G at once."""
        values = self.sweep.values[..., :_COMPONENTS, :_COMPONENTS]
        for i, j in np.ndindex(values.shape[-2:]):
            name = self.letter
            if self.least.size > 1:
                cause = "f" if self.letter == "G" else "g"
                name = f"u{subscript(i)} from {cause}{subscript(j)}"
            both = [(prefix + name, part) for prefix, part in parts(values[..., i, j])]
            if curves:
                yield name, (i, j), both
            else:
                yield from ((one[0], (i, j), [one]) for one in both)


def of_kernel(model: Model) -> Iterator[Explorer]:
    yield _explorer(model, drawing_of(model.mesh, model.data.time_axis).sweep(model), "")


def of_family(models: dict[float, Model]) -> Iterator[Explorer]:
    """One more slider moves the parameter."""
    first = next(iter(models.values()))
    drawing = drawing_of(first.mesh, first.data.time_axis)
    sweeps = [drawing.sweep(model, coarse=True) for model in models.values()]
    one, count = sweeps[0], len(sweeps[0].steps)
    sweep = replace(
        one,
        sliders=(*one.sliders, "parameter"),
        steps=np.c_[np.tile(one.steps, (len(models), 1)), np.arange(len(models)).repeat(count)],
        points=np.tile(one.points, (len(models), 1)),
        spots=np.tile(one.spots, (len(models), 1)),
        texts=[f"{text} The parameter is {value:.4g}." for value in models for text in one.texts],
        values=np.concatenate([each.values for each in sweeps]),
    )
    more = " Move the parameter too: near a resonance the response swells, and then turns over."
    deltas = np.concatenate([deltas_at(one.points, m.local, m) for m in models.values()])
    yield replace(_explorer(first, sweep, more), deltas=deltas)


def of_boundary(model: Model) -> Iterator[Explorer]:
    """An interval has only two ends, which the still figure shows."""
    if model.data.s is not None and model.dimension > 1:
        sweep = RegionDrawing(model.mesh, model.data.time_axis).wall_sweep(model)
        caption = (
            f"The response P to an impulse in the boundary data at a point s of a wall. {_HOW} "
            "Look at how deep into the region it reaches. Ripples along the wall come from "
            "sampling the impulse."
        )
        yield Explorer(sweep, "P", caption, np.zeros((model.outputs, model.outputs)))


def _explorer(model: Model, sweep: Sweep, more: str) -> Explorer:
    look = "how the response changes as the source nears a wall: a held wall draws it to zero"
    if model.data.time_axis is not None:
        look = "how the response unfolds after the source acts. Before that there is none"
    caption = f"The learned response to a unit point source. {_HOW} Look at {look}.{more}"
    if model.dimension == 3:
        caption += " The map is the plane through the source."
    if model.dimension > 1:
        caption += " The dot steps between sampled places, and the colours saturate close to it."
    least = scales.least(model, sweep.values)
    return Explorer(sweep, "G", caption, least, deltas_at(sweep.points, model.local, model))


def _packed(whole: Array) -> str:
    """Second differences of a smooth field are small, so they deflate well, low bytes first."""
    steps = np.diff(whole.ravel().astype(np.int16), 2, prepend=np.zeros(2, np.int16))
    planes = steps.astype("<i2").view(np.uint8).reshape(-1, 2).T
    return b64encode(zlib.compress(planes.tobytes(), 4)).decode()
