"""The text format that Octave's `save` writes by default."""

import math
import re
from pathlib import Path

import numpy as np

from greentoolbox.arrays import Array
from greentoolbox.errors import InputError
from greentoolbox.files import PathLike
from greentoolbox.formats.limits import check_array

_REMEDY = "In Octave, write it with: save -v7 data.mat X Y F U"
_ROUNDING = 1e-9  # of a step, so that 0:0.1:0.3 keeps its last point


def read_arrays(path: PathLike, wanted: set[str]) -> dict[str, Array]:
    """The matrices, ranges and strings whose lower-case names are `wanted`."""
    text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    blocks = re.split(r"^# name: *(.*)\n", text, flags=re.MULTILINE)
    if len(blocks) == 1:
        raise InputError(f"{path} is text with no Octave variables in it. {_REMEDY}")
    # The members of these look like variables of their own.
    if re.search(r"^# type: .*(struct|class|object)", text, flags=re.MULTILINE):
        raise InputError(f"{path} is Octave text with a struct or an object in it. {_REMEDY}")
    return {
        name.strip(): _variable(name.strip(), block)
        for name, block in zip(blocks[1::2], blocks[2::2], strict=True)
        if name.strip().lower() in wanted
    }


def _variable(name: str, block: str) -> Array:
    header = dict(re.findall(r"^# (\w+): *(.*?) *$", block, flags=re.MULTILINE))
    body = re.sub(r"^#.*\n?", "", block, flags=re.MULTILINE).strip()
    kind = header.get("type", "").removeprefix("global ")
    if kind in ("string", "sq_string"):
        return np.array(body)
    if not re.fullmatch(
        r"(double_)?range|(float |bool |u?int\d+ )?(complex )?(matrix|scalar)", kind
    ):
        raise InputError(f"{name} is an Octave {kind or 'value of no type'}. {_REMEDY}")
    if "range" in kind:
        start, stop, step = map(float, body.split())
        count = math.floor((stop - start) / step + _ROUNDING) + 1
        check_array(name, (count,))
        return start + step * np.arange(count)
    shape: tuple[int, ...] = (int(header.get("rows", 1)), int(header.get("columns", 1)))
    if "ndims" in header:
        sizes, _, body = body.partition("\n")
        shape = tuple(map(int, sizes.split()))
    check_array(name, shape)
    values = np.array(re.sub(r"[(,)]", " ", body).replace("NA", "nan").split(), dtype=float)
    if "complex" in kind:
        values = values.view(complex)
    if values.size != math.prod(shape):
        raise ValueError(f"{name} has {values.size} of its {math.prod(shape)} values")
    return values.reshape(shape, order="F" if "ndims" in header else "C")
