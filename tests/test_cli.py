import json
import os
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest
from click.testing import CliRunner

import greentoolbox as gt
from greentoolbox.cli import main
from greentoolbox.cli.console import spelled_out

COMMAND = [sys.executable, "-m", "greentoolbox"]


def invoke(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


@pytest.mark.xfail(version("tensorflow").startswith("2.18."), reason="it logs at every level")
def test_a_run_prints_its_summary_and_no_log_noise(tmp_path):
    arguments = ["run", "laplace", "--preset", "fast", "--sensors", "30", "--max-error", "1e-9"]
    done = subprocess.run([*COMMAND, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stdout.startswith("Kernel error")
    assert "exceeds --max-error" in done.stderr
    assert not any(word in done.stderr for word in (".cc:", "absl", "cuda", "Traceback"))
    folder = tmp_path / "runs" / "laplace"
    names = {path.name for path in folder.iterdir()}
    assert names == {"model.npz", "report.json", "report.html", "figures"}
    report = json.loads((folder / "report.json").read_text())
    assert report["kernel_reference"] == "closed-form"
    assert report["settings"]["sensors"] == 30
    again = invoke("run", "laplace", "--out", folder)
    assert (again.exit_code, "--force" in again.stderr) == (2, True)


def test_generate_then_fit(tmp_path):
    data = tmp_path / "data.mat"
    assert (
        invoke("generate", "helmholtz", "--set", "k=4", "--sensors", 30, "-o", data).exit_code == 0
    )
    options = ["--operator", "helmholtz", "--set", "k=4", "--preset", "fast", "--json"]
    done = invoke("fit", data, *options, "--out", tmp_path / "run")
    assert done.exit_code == 0, done.output
    assert json.loads(done.stdout)["kernel_error"] < 5e-3


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 130), ("SIGKILL", -9)])
def test_a_killed_run_resumes(tmp_path, name, status):
    arguments = ["run", "helmholtz", "--sensors", "30", "--preset", "accurate", "--quiet"]
    arguments += ["--out", str(tmp_path)]
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as child:
        while child.poll() is None and not (tmp_path / "checkpoint.npz").exists():
            time.sleep(0.02)
        child.send_signal(getattr(signal, name))
    assert child.returncode == status
    assert (tmp_path / "model.npz").exists() == (name == "SIGTERM")
    done = invoke(*arguments, "--resume", "--time-limit", "0.01", "--json")
    assert json.loads(done.stdout)["steps"] > 5


def test_an_unwritable_folder_is_found_before_training(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("greentoolbox.pipeline.stages.train", None)
    done = invoke("run", "laplace", "--out", tmp_path / "file" / "run")
    assert (done.exit_code, "Cannot write" in done.stderr) == (2, True)


def test_asking_for_a_missing_gpu(tmp_path):
    from greentoolbox.networks.backend import tensorflow

    if tensorflow().config.list_physical_devices("GPU"):
        pytest.skip("this machine has a GPU")
    done = invoke("run", "laplace", "--device", "gpu", "--out", tmp_path / "run")
    assert (done.exit_code, "no GPU" in done.stderr) == (2, True)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("arguments", [["--help"], ["list"]])
def test_light_commands_import_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "greentoolbox", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"tensorflow", "scipy", "matplotlib", "skfem"}


@pytest.mark.parametrize("encoding", ["cp1252", "cp437"])
def test_list_on_a_windows_console(encoding):
    narrow = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*COMMAND, "list"], capture_output=True, env=narrow, check=True)
    assert "u'' - velocity·u'" in done.stdout.decode(encoding)


def test_every_command_spells_out_what_the_console_lacks(tmp_path):
    def narrow(*arguments):
        return CliRunner(charset="cp1252").invoke(main, [str(a) for a in arguments])

    model = Path(__file__).parent / "fixtures" / "models-2" / "equation-elastic.npz"
    for arguments in [
        *([name, "--help"] for name in main.list_commands(None)),
        ["inspect", model],
        ["generate", "laplace", "--sensors", 9, "-o", tmp_path / "данные.npz"],
        ["check", tmp_path / "данные.npz"],
        ["export", model, "-o", tmp_path / "λ.npz"],
    ]:
        done = narrow(*arguments)
        assert done.exit_code == 0, (arguments, done.exception, done.output)
    assert "lambda.npz" in done.stdout
    assert "mu" in narrow("fit", "μ.npz", "--out", tmp_path / "run").stderr


def test_spellings():
    text = "∂u/∂x₁ ≈ 10⁻⁸ κ∇u − Gᵀ, xψₜ, Ω, ё"
    with spelled_out():
        spelled = text.encode("ascii", "greentoolbox.spell").decode()
    assert spelled == r"du/dx_1 ~ 10^-8 kappa nabla u - G^T, x psi_t, Omega, \u0451"


def test_every_public_name_resolves():
    assert all(hasattr(gt, name) for name in gt.__all__)
