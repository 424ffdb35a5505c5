"""Saved models of every format version open, with the values that they had when saved.

Version 1's have arbitrary weights, but for `run`. Between them they use every kind of basis.
"""

import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import greentoolbox as gt

FIXTURES = Path(__file__).parent / "fixtures"
SAVED = sorted(FIXTURES.glob("models-?/*"))
RUN = FIXTURES / "models-1" / "run"


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_each_version_keeps_its_values(path, tmp_path):
    model, values = gt.load(path), np.load(f"{path.parent}-values.npz")
    x, y = model.data.x, model.data.y
    # Later versions' values are taken off the walls, where an equation's kernel is only rounding.
    rows, kept = x if "1" in path.parent.name else x[len(x) // 2 :], values[f"{path.stem}.green"]
    np.testing.assert_allclose(model.green(rows[:4], y[5:9]), kept, 1e-8, 1e-8 * abs(kept).max())
    np.testing.assert_allclose(model.homogeneous(x), values[f"{path.stem}.homogeneous"], rtol=1e-8)
    solved = values[f"{path.stem}.solve"]
    np.testing.assert_allclose(model.solve(model.data.f[0]), solved, atol=1e-4 * abs(solved).max())

    model.save(tmp_path / "again.npz")
    again, y = gt.load(tmp_path / "again.npz"), y[5:9]  # each source may cost a solve
    np.testing.assert_array_equal(again.green(x, y), model.green(x, y))
    np.testing.assert_array_equal(again.uncertainty(x, y), model.uncertainty(x, y))


def test_a_saved_family_and_boundary_data_keep_their_values():
    values = np.load(FIXTURES / "models-4-values.npz")
    model = gt.load(FIXTURES / "family-4.npz").at(1.5)
    np.testing.assert_allclose(model.solve(model.data.f[0]), values["between.solve"], atol=1e-6)
    for form in ("equation", "network"):
        model = gt.load(FIXTURES / "models-4" / f"driven-{form}.npz")
        driven = model.solve(0, g=model.data.g[0])
        np.testing.assert_allclose(driven, values[f"driven-{form}.driven"], atol=1e-6)
    for suffix in ("npz", "mat", "csv"):
        np.testing.assert_allclose(
            gt.load_dataset(FIXTURES / f"dataset-4.{suffix}").g, model.data.g
        )


def test_a_model_needs_neither_tensorflow_nor_plugins():
    code = (
        f"import sys, greentoolbox as gt; m = gt.load({str(RUN)!r}); m.solve(m.data.f); "
        "gt.inspect(m); assert not {'tensorflow', 'greentoolbox_builtin'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_what_is_not_a_model_is_named(tmp_path):
    with pytest.raises(gt.InputError, match="no model"):
        gt.load(tmp_path)
    with pytest.raises(gt.InputError, match="not a model"):
        gt.load(FIXTURES / "dataset-1.npz")
    arrays = dict(np.load(RUN / "model.npz"))
    header = json.loads(str(arrays["header"])) | {"format_version": 99}
    np.savez(tmp_path / "later.npz", **arrays | {"header": json.dumps(header)})
    with pytest.raises(gt.InputError, match="Upgrade"):
        gt.load(tmp_path / "later.npz")
    np.savez(tmp_path / "short.npz", **arrays | {"kernel.0": arrays["kernel.0"][:-3]})
    with pytest.raises(gt.InputError, match="damaged"):
        gt.load(tmp_path / "short.npz")
    header = json.loads(str(arrays["header"]))
    for key in header["kernel"][0]:
        edited = header | {"kernel": [sizes | {key: 0} for sizes in header["kernel"]]}
        np.savez(tmp_path / "zero.npz", **arrays | {"header": json.dumps(edited)})
        with suppress(gt.InputError):
            gt.load(tmp_path / "zero.npz")


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(0, 0.999))
def test_a_truncated_model_is_a_clear_error(tmp_path_factory, fraction):
    content, path = (RUN / "model.npz").read_bytes(), tmp_path_factory.mktemp("cut") / "model.npz"
    path.write_bytes(content[: int(fraction * len(content))])
    with pytest.raises(gt.InputError):
        gt.load(path)
