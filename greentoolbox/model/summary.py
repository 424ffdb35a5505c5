"""A model in a few lines, as text and as HTML for a notebook.

The models import this module, so it knows them only by their members.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from greentoolbox.phrases import percent

Row = tuple[str, str]

_LISTED = 8  # modes or warnings; a summary should fit on a screen
# Notebooks align tables to the right.
_CELL = 'style="text-align: left; vertical-align: top; padding-right: 1em"'


@dataclass(frozen=True)
class Summary:
    title: str
    rows: Sequence[Row]
    warnings: Sequence[str]

    def text(self) -> str:
        rows = list(self._rows())
        width = max(len(label) for label, _ in rows)
        return "\n".join([self.title, *(f"  {label:<{width}}  {text}" for label, text in rows)])

    def html(self) -> str:
        rows = "".join(
            f"<tr><th {_CELL}>{escape(label)}</th><td {_CELL}>{escape(text)}</td></tr>"
            for label, text in self._rows()
        )
        return f"<div><p><strong>{escape(self.title)}</strong></p><table>{rows}</table></div>"

    def _rows(self) -> Iterable[Row]:
        yield from self.rows
        yield from (("Warning", text) for text in self.warnings[:_LISTED])
        if more := self.warnings[_LISTED:]:
            yield "", f"and {len(more)} more, in .warnings"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def kind(model: Any) -> str:
    """What a model of pairs is, such as "a Green's function in 2D"."""
    space = model.dimension - (timed := model.data.time_axis is not None)
    where = " and ".join([f"{space}D"] * bool(space) + ["time"] * timed)
    matrix = model.outputs * model.inputs > 1
    what = f"{model.outputs} × {model.inputs} Green's matrix" if matrix else "Green's function"
    also = "" if model.data.s is None else " and a boundary kernel"
    return f"a {'complex ' * model.complex_valued}{what}{also} in {where}"


def pairs(data: Any) -> str:
    """What a dataset holds."""
    points = counted(len(data.y), "load point" if data.point_loads else "forcing point")
    driven = "" if data.s is None else f", driven at {counted(len(data.s), 'boundary point')}"
    sizes = counted(len(data.f), "pair"), counted(len(data.x), "sensor"), points + driven
    return "{}, with {} and {}".format(*sizes)


def samples(record: Any) -> str:
    """What some records hold."""
    total = " in all" * (len(record.f) > 1)
    count = counted(len(record.f), "record")
    return f"{count} of {record.samples:,} samples{total}, {record.dt:.6g} s apart"


def of_model(model: Any) -> Summary:
    low, high = model.mesh.bounds
    rows = [
        ("Learned from", pairs(model.data)),
        ("Region within", " × ".join(f"[{a:z.4g}, {b:z.4g}]" for a, b in np.c_[low, high])),
        ("Estimated kernel error", percent(model.error_estimate)),
        ("Try", "model.solve(f), model.green(x, y), gt.equation(model), gt.plot.kernel(model)"),
    ]
    return Summary(f"Model: {kind(model)}, in the {model.form} form", rows, model.warnings)


def of_records(model: Any) -> Summary:
    rows = [
        ("Learned from", samples(model.data)),
        ("Estimated kernel error", percent(model.error_estimate)),
    ]
    modes = model.modes()
    for mode in modes[:_LISTED]:
        ringing = f"{mode.frequency:.4g} Hz, with {percent(mode.damping)} of critical damping"
        decay = mode.pole.imag == 0 and f"a decay with time constant {-1 / mode.pole.real:.4g} s"
        rows.append(("Mode", decay or ringing))
    if more := modes[_LISTED:]:
        rows.append(("", f"and {len(more)} more, in .modes()"))
    rows.append(("Try", "model.simulate(f), model.frequency_response(hertz), model.modes()"))
    channels = f"{counted(model.inputs, 'input')} to {counted(model.outputs, 'output')}"
    title = f"RecordModel: a response in time from {channels}, with {counted(model.order, 'pole')}"
    return Summary(title, rows, model.warnings)


def of_family(family: Any) -> Summary:
    models = [family.at(value) for value in family.values]
    rows = [
        (
            f"At {value:g}",
            f"{counted(len(model.data.f), 'pair')}, {model.form} form, "
            f"estimated kernel error {percent(model.error_estimate)}",
        )
        for value, model in zip(family.values, models, strict=True)
    ]
    rows.append(("Try", "family.at(value), family.resonances"))
    span = f"from {family.values[0]:g} to {family.values[-1]:g}"
    return Summary(f"Family: {kind(models[0])}, for a parameter {span}", rows, family.warnings)
