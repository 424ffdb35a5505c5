"""`run` and `fit` as users call them."""

import os
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from greentoolbox.data.dataset import Dataset, Reference
from greentoolbox.data.generate import generate
from greentoolbox.data.load import read_dataset
from greentoolbox.data.record import Record
from greentoolbox.data.record_files import read_record
from greentoolbox.data.record_names import checked_roles
from greentoolbox.data.use import Use, checked
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.networks.threads import cores
from greentoolbox.pipeline.options import read_options
from greentoolbox.pipeline.records import learn_records
from greentoolbox.pipeline.result import Result
from greentoolbox.pipeline.stages import learn
from greentoolbox.problem.operator import Operator
from greentoolbox.registry import as_operator

_BULGE = 0.01  # of its size, by which a curved domain may reach beyond its mesh


def run(operator: str | Operator, **options: Any) -> Result:
    """Simulate pairs for a known equation, learn its Green's function, and score the result.

    This is `generate` and then `fit`. Training sees only the pairs, and never the equation.

    Args:
        operator: The equation: an `Operator`, or one of the names in `operators()`.
        **options: Those of `generate`, such as `pairs` and `noise`, and the keyword arguments of
            `fit`, such as `preset` and `out`. One `seed` fixes both the data and the training.

    Returns:
        A `Result`, whose `kernel_error` compares the learned G with the operator's own.

    Examples:
        >>> string = gt.run(gt.operator("helmholtz", k=10), pairs=5, form="equation", preset="fast")
        >>> gt.equation(string.model).text
        "u'' + 100 u = f, u(0) = 0, u(1) = 0"
        >>> string.kernel_error < 0.001
        True
    """
    names = list(signature(generate).parameters)[1:]
    sampling = {name: options.pop(name) for name in names if name in options and name != "seed"}
    settings, job = read_options(options, also=names)
    operator = as_operator(operator)
    with job.claim(), cores():
        if job.progress:
            job.progress("Solving the equation", 0.0, None)
        data = generate(operator, seed=settings.seed, **sampling)
        source = {"operator": operator, **sampling}
        return learn(data, data.reference, operator.name, source, settings, job)


def fit(
    data: Dataset | Record | PathLike,
    *,
    operator: str | Operator | None = None,
    use: Use | None = None,
    point_loads: bool = False,
    time_axis: int | None = None,
    record: bool = False,
    period: int | None = None,
    dt: float | None = None,
    **options: Any,
) -> Result:
    """Learn the Green's function G and the homogeneous solution from your measurements.

    It prints nothing, and writes files only if you give `out`. The defaults suit most data.

    Args:
        data: A `Dataset` of pairs, a `Record` of signals in time, or the path of a file of either.
        operator: A known equation, or its name, to score the result against. Training does not
            see it.
        use: Your own names for the file's columns or variables, as for `load_dataset`.
        point_loads: Whether f holds the sizes of concentrated loads, and not a density.
        time_axis: Which coordinate of the points is time, counting from 0. It replaces the data's.
        record: Whether the file holds records in time, as for `load_record`.
        period: For records, the number of samples after which the input repeats.
        dt: For records, the time between samples. This and `period` replace the data's, and
            imply `record`.
        **options: The keyword arguments below, which `run` and `fit_family` take too.

    Keyword Args:
        preset (str): How long to try: "fast", "default" or "accurate". "paper" is the published
            method, which is much slower.
        form (str): How to write G: as a "network" of x and y, the inverse of a differential
            "equation", or a "stationary" function of x − y. The default, "auto", lets the data
            choose.
        seed (int): Fixes the held-out pairs and the starting weights. By default 0.
        out (str | Path): A folder to write the model and its report to.
        resume (bool): Continue the unfinished run in that folder.
        force (bool): Replace the run in that folder.
        pdf (bool): Write the report's figures as PDF too.
        time_limit (float): Seconds from the start, after which training stops with its best model.
        steps (int): The most steps that the optimiser may take.
        device (str): "auto" for a GPU if there is one, "cpu", "gpu", or one such as "gpu:1".
        progress (Callable): Called with the name of the stage, the fraction of it that is done,
            and the held-out error or None. Try `print`.
        activation (str): "rational", "relu" or "tanh". With this, `width` or `depth`, one network
            of that kind is trained in place of the preset's.
        width (int): The number of neurons in a hidden layer.
        depth (int): The number of hidden layers.
        symmetric (bool): Make a network's G(x, y) equal to G(y, x), transposed for a system.
        quadrature (str): For the "paper" preset, the weights of its integral: "trapezoidal", the
            default in 1D, or "monte-carlo".

    Returns:
        A `Result`. Print it for a verdict. Its `model` is a `Model`, or for records a
            `RecordModel`.

    Raises:
        InputError: If the data or an option cannot be used.
        TrainingError: If training gives no usable model.

    Examples:
        >>> fitted = gt.fit(data, form="equation", preset="fast")
        >>> gt.equation(fitted.model).text
        "-u'' = f, u(0) = 0, u(1) = 0"

        From a file, with a report in `runs/string/report.html`:

        >>> data.save("string.csv")
        >>> fitted = gt.fit("string.csv", preset="fast", out="runs/string")  # doctest: +SKIP
    """
    settings, job = read_options(options, also=list(signature(fit).parameters)[1:-1])
    with job.claim():
        if record or isinstance(data, Record) or period is not None or dt is not None:
            others = {
                "operator": operator,
                "point_loads": point_loads or None,
                "time_axis": time_axis,
            }
            for name in (name for name, value in others.items() if value is not None):
                raise InputError(f"{name} does not apply to records. Leave it out.")
            found, source = _read_record(data, use, dt, period)
            return learn_records(found, Path(source.get("data", "")).stem, source, settings, job)
        data, source = dataset_of(data, use, point_loads, time_axis)
        reference, name = data.reference, Path(source.get("data", "")).stem
        if operator is not None:
            source["operator"] = operator = as_operator(operator)
            _check_match(data, operator)
            reference, name = Reference.of(operator, data.x), name or operator.name
        return learn(data, reference, name, source, settings, job)


def dataset_of(
    data: Dataset | PathLike, use: Use | None, point_loads: bool, time_axis: int | None
) -> tuple[Dataset, dict[str, Any]]:
    """The dataset that `fit`'s arguments give, and how the report names it."""
    data, source = _read(data, use)
    if point_loads:
        data = replace(data, point_loads=point_loads)
    if time_axis is not None:
        data = replace(data, time_axis=time_axis)
    if data.point_loads:
        source["point_loads"] = True
    if data.time_axis is not None:
        source["time_axis"] = data.time_axis
    return data, source


def _read(data: Dataset | PathLike, use: Use | None) -> tuple[Dataset, dict[str, Any]]:
    """The dataset, and where it came from."""
    if isinstance(data, str | os.PathLike):
        source = {"data": os.fspath(data), **({"use": checked(use)} if use else {})}
        return read_dataset(data, use), source
    if use:
        raise InputError("use names what to read from a file. Give a path, or leave it out.")
    if not isinstance(data, Dataset):
        raise InputError(
            f"Cannot fit a {type(data).__name__}. Give a Dataset, a Record or a data file."
        )
    return data, {}


def _read_record(
    data: Dataset | Record | PathLike, use: Use | None, dt: float | None, period: int | None
) -> tuple[Record, dict[str, Any]]:
    if isinstance(data, str | os.PathLike):
        source = {"data": os.fspath(data), **({"use": checked_roles(use)} if use else {})}
        return read_record(data, use, dt, period), source | {"record": True}
    if use:
        raise InputError("use names what to read from a file. Give a path, or leave it out.")
    if not isinstance(data, Record):
        raise InputError(
            f"record, period and dt are for a Record or a file, not a {type(data).__name__}. "
            "Make one with gt.Record(f, u, dt)."
        )
    changes: dict[str, Any] = {k: v for k, v in [("dt", dt), ("period", period)] if v is not None}
    return replace(data, **changes) if changes else data, {"record": True}


def _check_match(data: Dataset, operator: Operator) -> None:
    ours = data.dimension, data.inputs, data.outputs
    theirs = operator.domain.dimension, operator.inputs, operator.outputs
    if ours != theirs:
        raise InputError(
            f"The data have (dimension, inputs, outputs) = {ours} and {operator.name} has "
            f"{theirs}. Name the operator that made the data, or none."
        )
    lo, hi = operator.domain.mesh().bounds
    points, slack = np.vstack(data.full()[:2]), _BULGE * (hi - lo)
    if (points < lo - slack).any() or (points > hi + slack).any():
        raise InputError(
            f"The data reach beyond the domain of {operator.name}, which spans {lo.tolist()} to "
            f"{hi.tolist()}. Name the operator that made the data, or none."
        )
