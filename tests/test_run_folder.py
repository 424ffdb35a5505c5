"""Nothing is lost and nothing is stale: locking, replacing, resuming, and saved warnings."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_data import scattered, sines

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.learn.progress import Progress
from greentoolbox.pipeline.provenance import fingerprint
from greentoolbox.runfolder import RunFolder

FIXTURES = Path(__file__).parent / "fixtures"
QUICK = {"preset": "fast", "form": "network", "steps": 5}
HOLD = """
import sys, pathlib
from greentoolbox.runfolder import RunFolder
folder = RunFolder(pathlib.Path(sys.argv[1]))
with folder.claimed(resume=False, force=True):
    folder.checkpoint.write_text("new")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def finished(tmp_path):
    return shutil.copytree(FIXTURES / "runs-1" / "finished", tmp_path / "run")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


def test_a_second_run_exits_at_once_and_a_kill_frees_the_folder(finished, monkeypatch):
    before = contents(finished)
    monkeypatch.setattr("greentoolbox.pipeline.commands.learn", None)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD, finished], **pipes) as first:
        first.stdout.readline()
        for flags in ([], ["--force"], ["--resume"]):
            second = invoke("run", "laplace", "--out", finished, *flags)
            assert (second.exit_code, "Another run is writing" in second.stderr) == (2, True)
        first.kill()
    assert not (finished / "model.npz").exists()
    assert contents(finished / ".replaced-run") == before
    with RunFolder(finished).claimed(resume=True, force=False):
        assert (finished / "checkpoint.npz").read_text() == "new"


def test_force_leaves_nothing_of_the_old_run_and_all_of_the_users(finished):
    (finished / "figures" / "kernel.pdf").touch()
    (finished / "notes.txt").touch()
    result = gt.fit(gt.Dataset(*sines()), out=finished, force=True, **QUICK)
    names = {"model.npz", "report.json", "report.html", "figures", "notes.txt"}
    assert {path.name for path in finished.iterdir()} == names
    assert not (finished / "figures" / "kernel.pdf").exists()
    assert gt.load(finished).error_estimate == result.model.error_estimate


def test_a_failed_run_puts_the_old_one_back(finished):
    before, (x, y, f, u) = contents(finished), sines()
    two_outputs = gt.Dataset(x, y, f, np.stack([u, u], axis=2))
    with pytest.raises(gt.InputError, match="No equation"):
        gt.fit(two_outputs, form="equation", out=finished, force=True)
    assert contents(finished) == before


def test_a_failed_run_leaves_no_folder(tmp_path):
    assert invoke("fit", tmp_path / "absent.npz", "--out", tmp_path / "a" / "b").exit_code == 2
    assert not list(tmp_path.iterdir())


def resumes(path, before, after):
    Progress(path=path, fingerprint=fingerprint(before)).keep()
    try:
        Progress(path=path, fingerprint=fingerprint(after)).restore()
    except gt.InputError:
        return False
    return True


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.sampled_from("xyfu"), st.sampled_from([-1, 1 + 1e-5]), st.booleans(), st.integers(0, 99))
def test_a_checkpoint_notices_one_changed_value(
    tmp_path_factory, name, factor, complex_valued, seed
):
    data = scattered(2, 2, 2, complex_valued, seed=seed)
    values, path = getattr(data, name).copy(), tmp_path_factory.mktemp("run") / "checkpoint.npz"
    assert resumes(path, data, replace(data, **{name: values * (1 + 1e-12)}))
    large = np.flatnonzero(abs(values) > 0.1)
    values.flat[large[seed % len(large)]] *= factor
    assert not resumes(path, data, replace(data, **{name: values}))


def test_a_checkpoint_notices_another_region_or_time_axis(tmp_path):
    data = gt.Dataset(*sines(), mesh=gt.Interval(0, 1).mesh())
    for change in ({"mesh": gt.Interval(0, 1.1).mesh()}, {"time_axis": 0}):
        assert not resumes(tmp_path / "checkpoint.npz", data, replace(data, **change))


def test_a_checkpoint_resumes_with_its_own_data_alone(tmp_path):
    folder = shutil.copytree(FIXTURES / "runs-3" / "unfinished", tmp_path / "run")
    before, (x, y, f, u) = contents(folder), sines()
    options = {"out": folder, "resume": True, "preset": "fast", "form": "network"}
    with pytest.raises(gt.InputError, match="other data"):
        gt.fit(gt.Dataset(x, y, f, -u), **options)
    assert contents(folder) == before
    assert gt.fit(gt.Dataset(x, y, f, u), **options).report["status"] == "done"


def test_commands_repeat_a_models_warnings(finished, tmp_path):
    model = gt.load(finished)
    model.warnings.append("Sensor 3 is dead.")
    model.save(path := tmp_path / "model.npz")
    np.savez(tmp_path / "f.npz", y=model.data.y, f=model.data.f[0])
    for command in (
        ["inspect", path, "--json"],
        ["export", path, "-o", tmp_path / "G.npz"],
        ["solve", path, tmp_path / "f.npz", "-o", tmp_path / "u.npz"],
    ):
        done = invoke(*command)
        assert (done.exit_code, "Warning: Sensor 3 is dead." in done.stderr) == (0, True)
