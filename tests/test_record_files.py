"""Records as users give them, the commands that take them, and their saved models."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import surface
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from scipy.io import loadmat, savemat

import greentoolbox as gt
from greentoolbox.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
T = 0.01 * np.arange(300)
F = np.random.default_rng(0).standard_normal((300, 2))
U = signal.lfilter([0, 0, 0, 1], [1, -1.5, 0.8], F @ [[1, 0.5], [-1, 2]], axis=0) + 7


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def write_csv(path, header, *columns, form="%.17g"):
    np.savetxt(path, np.column_stack(columns), form, ",", header=header, comments="")
    return path


def cell(*parts):
    result = np.empty(len(parts), object)
    for k, part in enumerate(parts):
        result[k] = part
    return result


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((F[:10], U[:10], 1), "too short"),
        ((F[:60], U[:60], 1), "too short"),
        ((F, U[1:], 1), "300 samples and u has 299"),
        ((F.T, U.T, 1), "transpose"),
        (([F, F], [U], 1), "one u for each f"),
        (([F, F], [U, U[:, 0]], 1), "channel"),
        ((np.where(F > 2, np.nan, F), U, 1), "Only u may have gaps"),
        ((F, U * [1, np.nan], 1), "Output 2 was measured at only 0"),
        ((F, U * [1, np.inf], 1), "infinite"),
        ((F * [1, 0], U, 1), "Input 2 is constant"),
        ((F * 1j, U, 1), "complex"),
        ((F, U, 0), "positive"),
        ((F, U, "1"), "positive"),
        ((F, U, T[::-1]), "backwards at sample 2"),
        ((F, U, T + 0.01 * (T > 1)), "uneven.*sample 102"),
        ((F, U, T**1.01), "uneven"),
        (([F, F], [U, U], [T, 2 * T]), "one rate"),
        ((F, U, 1, 100), "does not repeat"),
        ((F, U, 1, 301), "too short"),
        ((F, U, 1, 0.5), "whole number"),
    ],
)
def test_what_is_wrong_with_a_record_is_named(arguments, message):
    with pytest.raises(gt.InputError, match=message):
        gt.Record(*arguments)


def test_arrays_and_lists_mean_what_they_seem_to():
    assert len(gt.Record(F.tolist(), U[:, 0].tolist(), 1).f) == 1
    assert [one.shape for one in gt.Record([F[:, 0], F[:99, 1]], [U, U[:99]], 1).f] == [
        (300, 1),
        (99, 1),
    ]
    assert gt.Record(np.stack([F, F]), np.stack([U, U]), T).samples == 600
    stamps = np.datetime64("2024-01-01") + np.arange(300) * np.timedelta64(250, "ms")
    assert gt.Record(F, U, stamps).dt == 0.25


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(1e-4, 10), st.sampled_from([0, 1, 3600]), st.integers(1, 298))
def test_rounded_stamps_are_even_and_a_missing_sample_is_not(dt, start, lost):
    digits = int(np.ceil(-np.log10(0.3 * dt)))
    t = np.round(start + dt * np.arange(301), digits)
    assert gt.Record(F, U, t[:300]).dt == pytest.approx(dt, 2e-3)
    with pytest.raises(gt.InputError, match="uneven"):
        gt.Record(F, U, np.delete(t, lost))


def test_every_format_gives_the_same_record(tmp_path):
    np.savez(tmp_path / "a.npz", f=F, u=U, dt=0.01)
    savemat(tmp_path / "b.mat", {"rig": {"f": F, "u": U, "Fs": 100}, "note": "text"})
    savemat(tmp_path / "c.mat", {"t": T, "f1": F[:, 0], "f2": F[:, 1], "U": U})
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file["run/input"], file["run/output"], file["run/time"] = F, U, T
    write_csv(tmp_path / "e.csv", "u2,u1,time (ms),f1 [N],f2 [N]", U[:, ::-1], 1000 * T, F)
    write_csv(tmp_path / "h.csv", "time [Hours],f1,f2,u1,u2", T / 3600, F, U)
    book = openpyxl.Workbook()
    for row in [["t", "f1", "f2", "u1", "u2"], *np.c_[T, F, U].tolist()]:
        book.active.append(row)
    book.save(tmp_path / "f.xlsx")
    rows = [
        f"2024-03-01 12:00:{t:05.2f};" + ";".join(map(str, v))
        for t, v in zip(T, np.c_[F, U], strict=True)
    ]
    (tmp_path / "g.txt").write_text("\n".join(["Rig 4", "time;f1;f2;u1;u2", *rows]))
    for path in sorted(tmp_path.iterdir()):
        record = gt.load_record(path)
        assert (len(record.f), record.dt) == (1, pytest.approx(0.01)), path
        np.testing.assert_allclose(np.c_[record.f[0], record.u[0]], np.c_[F, U], 1e-14)


@pytest.mark.parametrize("second", [300, 200])
def test_several_records_in_one_file(second, tmp_path):
    f, u = [F[:, 0], F[:second, 1]], [U[:, 0], U[:second, 1]]
    savemat(tmp_path / "cells.mat", {"f": cell(*f), "u": cell(*u), "Ts": 0.01})
    structs = np.array(
        list(zip(f, u, [0.01] * 2, strict=True)), [(k, object) for k in ("f", "u", "dt")]
    )
    savemat(tmp_path / "structs.mat", {"runs": structs})
    np.savez(tmp_path / "starred.npz", f_a=f[0], f_b=f[1], u_a=u[0], u_b=u[1], dt=0.01)
    labels, t = np.repeat([7, 3], [300, second]), np.r_[T, T[:second]]
    write_csv(tmp_path / "labelled.csv", "record,t,f,u", labels, t, *map(np.concatenate, (f, u)))
    for path in tmp_path.iterdir():
        record = gt.load_record(path, {"f": "f_*", "u": "u_*"} if path.stem == "starred" else None)
        assert [one.shape for one in record.u] == [(300, 1), (second, 1)], path
        np.testing.assert_array_equal(record.f[1][:, 0], f[1])


def test_a_file_that_cannot_be_read_says_why(tmp_path):
    path = write_csv(tmp_path / "own.csv", "sec,u,y", T, F[:, 0], U[:, 0])
    with pytest.raises(gt.InputError, match=r"columns sec, u and y.*--use f=NAME --use u=NAME"):
        gt.load_record(path)
    with pytest.warns(UserWarning, match="counted in samples"):
        assert gt.load_record(path, {"f": "u", "u": "y"}).dt == 1
    assert gt.load_record(path, {"t": "sec", "f": "u", "u": "y"}).dt == 0.01
    write_csv(path, "t,f,u", T % 2, F[:, 0], U[:, 0])
    with pytest.raises(gt.InputError, match="backwards at line 202"):
        gt.load_record(path)
    assert gt.load_record(path, dt=0.5).dt == 0.5


def test_the_commands_take_a_record_from_file_to_simulation(tmp_path):
    data, run = write_csv(tmp_path / "rig <b>.csv", "t,f1,f2,u1,u2", T, F, U), tmp_path / "run"
    assert "1 of 300 samples" in invoke("check", data, "--record").stdout
    assert "stationary" in invoke("fit", data, "--record", "--out", run).stdout
    report, page = surface.report(run), (run / "report.html").read_text()
    assert set(surface.report(FIXTURES / "runs-1" / "finished")) <= set(report)
    assert "<b>" not in page and "could not be drawn" not in page
    figures = {"bode", "phase", "impulse-response", "modes", "mode-shapes", "held-out"}
    assert {path.stem for path in (run / "figures").iterdir()} == figures

    assert json.loads(invoke("inspect", run, "--json").stdout) == report["findings"]
    assert "delayed by 0.02 s" in invoke("inspect", run).stdout
    assert invoke("solve", run, data, "-o", tmp_path / "u.csv").exit_code == 0
    solved = np.loadtxt(tmp_path / "u.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(solved, np.c_[T, U], atol=1e-4)
    slow = write_csv(tmp_path / "slow.csv", "t,f1,f2", 2 * T, F)
    assert "model's is 0.01" in invoke("solve", run, slow, "-o", tmp_path / "v.csv").stderr

    assert invoke("export", run, "-o", tmp_path / "G.mat").exit_code == 0
    exported = loadmat(tmp_path / "G.mat")
    system = *(exported[name] for name in "ABCD"), 0.01
    np.testing.assert_allclose(
        signal.dlsim(system, F)[1] + exported["offset"].ravel(), U, atol=1e-4
    )
    assert invoke("export", run, "-o", tmp_path / "G.csv", "--points", 50).exit_code == 0
    table = np.loadtxt(tmp_path / "G.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, 1:], exported["G"][:50].reshape(50, 4))


def test_a_saved_model_keeps_its_values_without_tensorflow(tmp_path):
    folder = FIXTURES / "records-3"
    model, values = gt.load(folder), np.load(folder / "values.npz")
    model.save(tmp_path / "again.npz")
    for one in (model, gt.load(tmp_path / "again.npz")):
        np.testing.assert_allclose(one.simulate(one.data.f[0]), values["simulate"], 1e-9)
        np.testing.assert_allclose(one.uncertainty([1, 5]), values["uncertainty"], 1e-9)
        np.testing.assert_allclose([m.frequency for m in one.modes()], values["frequency"], 1e-9)
        assert one.warnings == surface.report(folder)["warnings"]
    code = (
        f"import sys, greentoolbox as gt; m = gt.load({str(folder)!r}); gt.inspect(m); "
        "gt.fit(m.data); assert not {'tensorflow', 'greentoolbox_builtin'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_saved_checkpoint_resumes(tmp_path):
    folder = shutil.copytree(FIXTURES / "records-3", tmp_path / "run")
    result = gt.fit(gt.load(folder).data, out=folder, resume=True)
    assert result.report["steps"] > surface.report(FIXTURES / "records-3")["steps"]
    assert (result.report["status"], result.model.order) == ("done", 2)


def test_a_damaged_model_is_a_clear_error(tmp_path):
    arrays = dict(np.load(FIXTURES / "records-3" / "model.npz"))
    changes = [
        {name: value[:-1]}
        for name, value in arrays.items()
        if value.ndim and name != "data.lengths"
    ]
    for change in [*changes, {"transfer.poles": 2 * arrays["transfer.poles"]}]:
        np.savez(tmp_path / "bad.npz", **arrays | change)
        with pytest.raises(gt.InputError, match="damaged"):
            gt.load(tmp_path / "bad.npz")
