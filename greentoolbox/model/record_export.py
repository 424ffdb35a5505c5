"""A model of records as numbers that other programs read."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from greentoolbox.arrays import Array, numbers
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz
from greentoolbox.formats.limits import check_array
from greentoolbox.formats.opening import suffix
from greentoolbox.formats.table import write_table
from greentoolbox.model.export import scalars
from greentoolbox.model.modes import Mode

FORMAT = 1
SUFFIXES = (".mat", ".npz", ".csv", ".tsv")


class _Exported(Protocol):
    @property
    def dt(self) -> float: ...
    @property
    def offset(self) -> Array: ...
    @property
    def balance(self) -> Array: ...
    @property
    def _duration(self) -> int: ...
    def impulse_response(self, t: ArrayLike) -> Array: ...
    def frequency_response(self, hertz: ArrayLike) -> Array: ...
    def modes(self) -> list[Mode]: ...
    def to_scipy(self) -> Any: ...


def export(model: _Exported, path: PathLike, points: int | ArrayLike | None) -> None:
    """A table holds the impulse response. The other formats hold all that the model gives."""
    kind = suffix(path, SUFFIXES, "export a model of records to")
    points = model._duration if points is None else points
    if isinstance(points, int | np.integer):
        check_array("The exported kernel", (int(points),))
        points = model.dt * np.arange(points)
    if not len(t := numbers(points, "points").ravel()):
        raise InputError("points must hold at least one time, or be a positive whole number.")
    green = model.impulse_response(t)
    if kind not in (".mat", ".npz"):
        columns = scalars({"G": green}, "G")
        write_table(path, ["t", *columns], [[np.column_stack([t, *columns.values()])]])
        return
    hertz, system, modes = np.fft.rfftfreq(len(t), model.dt), model.to_scipy(), model.modes()
    arrays = {"t": t, "G": green, "hertz": hertz, "H": model.frequency_response(hertz)}
    arrays |= {name: getattr(system, name) for name in "ABCD"} | {
        "offset": model.offset,
        "balance": model.balance,
    }
    for name in ("frequency", "damping", "shape"):
        arrays[f"mode_{name}"] = np.array([getattr(mode, name) for mode in modes])
    arrays |= {"dt": np.array(model.dt), "record_green_format": np.array(FORMAT)}
    (mat if kind == ".mat" else npz).write_arrays(path, arrays)
