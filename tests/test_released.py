"""The two promises: released programs keep working, and released files keep opening.

The folders in fixtures/runs-1 were written by the first release, with the options below, and
that in runs-2 by the second.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import surface
from click.testing import CliRunner

import greentoolbox as gt
from greentoolbox.cli import main

RUNS = Path(__file__).parent / "fixtures" / "runs-1"
DATA = {"pairs": 12, "sensors": 16, "forcing_points": 30, "length_scale": 0.15}
UNFINISHED = {
    "unfinished": {"preset": "fast"},
    "unfinished-paper": {"preset": "paper", "width": 6, "depth": 2, "steps": 60},
}


def test_no_released_name_argument_or_flag_is_gone():
    assert len(surface.released()) > 900
    assert sorted(surface.released() - surface.surface()) == []


def test_no_released_report_key_is_gone(tmp_path):
    result = gt.run("advection-diffusion", preset="fast", out=tmp_path, **DATA)
    before = set(surface.keys(surface.report(RUNS / "finished")))
    assert sorted(before - set(surface.keys(surface.report(tmp_path)))) == []
    assert result.report == surface.report(tmp_path)
    files = [{p.relative_to(run) for p in run.rglob("*")} for run in (RUNS / "finished", tmp_path)]
    assert files[0] <= files[1]


def test_a_released_run_folder_opens_whole(tmp_path):
    folder, report = RUNS / "finished", surface.report(RUNS / "finished")
    model = gt.load(folder)
    assert model.error_estimate == report["kernel_error_estimate"]
    gt.testing.assert_green_close(model, "advection-diffusion", 1.001 * report["kernel_error"])
    held_out = report["held_out_pairs"]
    u = model.data.u[held_out]
    assert np.linalg.norm(model.solve(model.data.f[held_out]) - u) < 1e-4 * np.linalg.norm(u)
    assert len(gt.plot.training(report["history"]).lines) == 2

    found = json.loads(CliRunner().invoke(main, ["inspect", str(folder), "--json"]).stdout)
    assert found["equation"]["text"] == report["findings"]["equation"]["text"]
    exported = CliRunner().invoke(main, ["export", str(folder), "-o", str(tmp_path / "G.npz")])
    assert exported.exit_code == 0


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_released_checkpoint_resumes(name, tmp_path):
    folder = shutil.copytree(RUNS / name, tmp_path / name)
    before = surface.report(folder)
    after = gt.run("advection-diffusion", out=folder, resume=True, **DATA, **UNFINISHED[name])
    done = len(before["history"]["step"])
    assert after.history["seconds"][:done] == before["history"]["seconds"]
    assert after.history["step"][done] > before["steps"]
    assert min(after.history["loss"]) < before["history"]["loss"][-1]
    assert after.report["status"] == "done"
    assert not (folder / "checkpoint.npz").exists()


def test_a_released_checkpoint_of_both_forms_resumes(tmp_path):
    folder = shutil.copytree(RUNS.with_name("runs-2") / "unfinished-equation", tmp_path / "run")
    before = surface.report(folder)
    assert {"0", "equation"} <= set(
        json.loads(str(np.load(folder / "checkpoint.npz")["header"]))["trainer"]
    )
    after = gt.run("schrodinger", out=folder, resume=True, preset="fast", **DATA)
    assert after.history["seconds"][:2] == before["history"]["seconds"][:2]
    assert (after.report["status"], after.report["steps"] > before["steps"]) == ("done", True)
