"""Reading records, and writing simulated ones, in any of our file formats."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.data import record_tables, record_variables, stamps
from greentoolbox.data.load import SUFFIXES
from greentoolbox.data.record import Record, check_forcing, signals
from greentoolbox.data.record_names import Found, checked_roles
from greentoolbox.data.save import SUFFIXES as WRITTEN
from greentoolbox.data.use import Use
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats import mat, npz, table, workspace
from greentoolbox.formats.opening import reading, suffix


def load_record(
    path: PathLike, use: Use | None = None, *, dt: float | None = None, period: int | None = None
) -> Record:
    """Read records in time from a .mat, .npz, .h5, .xlsx, .csv or .tsv file.

    A table has a row for each sample, and the columns t, f and u; f1, f2, … are several channels,
    and a column named record parts the rows into records. A file of variables holds arrays as
    `Record` takes them, and may hold dt or a sampling rate in place of t. Whatever is ignored or
    assumed gives a warning.

    Args:
        path: The file.
        use: The file's own names, as in `{"f": "force", "u": ["left", "right"]}`. The roles are
            "t", "f", "u", "record", "sheet", "dt", "rate" and "period". A * in a name matches
            several columns as channels, or several variables as records.
        dt: The seconds between samples, in place of what the file says. With neither, time is
            counted in samples.
        period: The number of samples after which f repeats, in place of what the file says.

    Returns:
        The records, ready for `gt.fit`.

    Examples:
        >>> t = np.arange(200)
        >>> rows, names = np.c_[t, np.sin(t), np.cos(t)], "time (ms),force,strain"
        >>> np.savetxt("rig.csv", rows, delimiter=",", header=names, comments="")
        >>> gt.load_record("rig.csv", {"f": "force", "u": "strain"})
        <Record: 1 of 200 samples in all, 1 × 1, dt=0.001>
    """
    record = read_record(path, use, dt, period)
    for note in record.origin.notes:
        warnings.warn(f"{path}: {note}", stacklevel=2)
    return record


def read_record(path: PathLike, use: Use | None, dt: float | None, period: int | None) -> Record:
    """As `load_record`, for callers that show the notes in `origin` themselves."""
    roles = checked_roles(use)
    with reading(path, SUFFIXES):
        found = _find(path, roles, "fu", timed=dt is None)
        if dt is None and (dt := _step(found)) is None:
            dt = 1.0
            found.origin.notes.append(
                "The file has no time stamps t and no step dt, so time is counted in samples. For "
                "seconds and hertz, give --dt, or name the stamps with --use t=NAME."
            )
        period = found.period if period is None else period
        return Record(found.f, found.u, dt, period, origin=found.origin)


def read_inputs(path: PathLike, use: Use | None, inputs: int, dt: float) -> Found:
    """Forcing to simulate, which must suit a model with these inputs and this step."""
    roles = checked_roles(use)
    with reading(path, SUFFIXES):
        found = _find(path, roles, "f", timed=True)
        if (given := {f.shape[1] for f in found.f}) != {inputs}:
            raise InputError(
                f"f has {max(given - {inputs})} channel(s), and the model has {inputs} input(s). "
                "Give one column for each, or name them with --use f=NAME,NAME."
            )
        if (step := _step(found)) is not None and not stamps.agree(step, dt):
            raise InputError(
                f"The time step is {step:.6g}, and the model's is {dt:.6g}. Resample f to that."
            )
    return found


def write_outputs(path: PathLike, given: Found, u: list[Array], dt: float) -> None:
    """Write the responses (samples, outputs) to each record of `given`, at its times."""
    kind = suffix(path, WRITTEN, "write")
    times = given.t or [dt * np.arange(len(one)) for one in u]
    if kind in table.SUFFIXES:
        count = u[0].shape[1]
        names = ["t", *(f"u{k + 1}" if count > 1 else "u" for k in range(count))]
        blocks = [[t[:, None], one] for t, one in zip(times, u, strict=True)]
        if len(u) > 1:
            names.append("record")
            blocks = [[*b, np.full((len(b[0]), 1), k)] for k, b in enumerate(blocks, 1)]
        table.write_table(path, names, blocks)
        return
    t = max(times, key=len)
    padded = np.stack(
        [np.pad(v, ((0, len(t) - len(v)), (0, 0)), constant_values=np.nan) for v in u]
    )
    arrays: dict[str, Any] = {"t": t, "dt": np.array(dt), "u": padded}
    if len(u) == 1:
        arrays["u"] = u[0][:, 0] if u[0].shape[1] == 1 else u[0]
    (mat if kind == ".mat" else npz).write_arrays(path, arrays)


def _find(path: PathLike, use: Mapping[str, str], needs: str, timed: bool) -> Found:
    reader = record_variables if workspace.holds_variables(path) else record_tables
    found = reader.find(path, use, needs, timed)
    found.f = signals(found.f, "f")
    check_forcing(found.f, found.place)
    return found


def _step(found: Found) -> float | None:
    if not found.t:
        return found.dt
    if list(map(len, found.t)) != list(map(len, found.f)):
        raise InputError(
            f"There are {sum(map(len, found.t)):,} time stamps for {sum(map(len, found.f)):,} "
            "samples. Give one for each, name others with --use t=NAME, or give --dt."
        )
    step = stamps.step_of(found.t, found.place)
    if found.dt is not None and not stamps.agree(step, found.dt):
        raise InputError(
            f"The time stamps have a step of {step:.6g}, but {found.origin.sources['dt']} gives "
            f"{found.dt:.6g}. Say which is right with --dt."
        )
    return step if found.dt is None else found.dt
