"""start.py on other people's machines, which are played by stand-ins. Nothing is installed."""

import ast
import os
import runpy
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

START = Path(__file__).parents[1] / "start.py"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Runs start.py as on the machine described, and gives the extras that pip was asked for."""
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    main = runpy.run_path(str(START))["main"]

    def run(
        command="list",
        system="Linux",
        chip="x86_64",
        python=(3, 12),
        libc=("glibc", "2.36"),
        macos="14.5",
        bits=64,
        free_threaded=False,
        driver=False,
    ):
        asked = []
        main.__globals__.update(
            HOME=tmp_path / ".venv",
            WINDOWS=False,
            os=SimpleNamespace(environ=dict(os.environ), execv=lambda *_: sys.exit(0)),
            sys=SimpleNamespace(
                version_info=python, version="", maxsize=2 ** (bits - 1), exit=sys.exit, stderr=None
            ),
            platform=SimpleNamespace(
                system=lambda: system,
                machine=lambda: chip,
                libc_ver=lambda: libc,
                mac_ver=lambda: (macos,),
                python_implementation=lambda: "CPython",
            ),
            sysconfig=SimpleNamespace(get_config_var=lambda name: free_threaded),
            ctypes=SimpleNamespace(CDLL=lambda name: driver or (tmp_path / name).read_bytes()),
            venv=SimpleNamespace(create=lambda home, **_: home.mkdir(exist_ok=True)),
            subprocess=SimpleNamespace(
                run=lambda line, **_: asked.append(line[-1].removeprefix(str(START.parent))),
                call=lambda *_, **__: sys.exit(0),
            ),
        )
        with pytest.raises(SystemExit) as ending:
            main([command])
        return ending.value.code or asked

    return run


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"python": (3, 10)}, "This is Python 3.10"),
        ({"python": (3, 15)}, "This is Python 3.15"),
        ({"system": "Darwin"}, "Intel Macs"),
        ({"system": "Darwin", "chip": "arm64", "macos": "11.7"}, "older than version 12"),
        ({"system": "Windows", "chip": "ARM64"}, "Windows on ARM64"),
        ({"system": "Windows", "chip": "AMD64", "bits": 32}, "32-bit"),
        ({"chip": "ppc64le"}, "Linux on ppc64le"),
        ({"libc": ("", "")}, "glibc 2.24"),
        ({"libc": ("glibc", "2.26"), "python": (3, 14)}, "glibc 2.27"),
        ({"free_threaded": True}, "free-threaded"),
    ],
)
def test_a_machine_without_wheels_is_told_before_anything_is_made(machine, tmp_path, facts, cause):
    message = machine(**facts)
    assert cause in message and "Python 3.11 to 3.14" in message and "Apple silicon" in message
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(
    "facts",
    [
        {"python": (3, 14), "driver": False},
        {"chip": "aarch64", "python": (3, 11)},
        {"system": "Darwin", "chip": "arm64", "libc": ("", "")},
        {"system": "Windows", "chip": "AMD64", "libc": ("", "")},
    ],
)
def test_the_others_install_and_get_no_cuda_that_they_cannot_use(machine, facts):
    assert machine(**{"driver": True, **facts}) == [""]


def test_a_driver_brings_the_gpu_extra_once_even_if_it_comes_later(machine, monkeypatch):
    assert machine("test") == ["[dev]"]
    assert machine() == []
    with monkeypatch.context() as patch:
        patch.setenv("CUDA_VISIBLE_DEVICES", "-1")
        assert machine(driver=True) == []
    assert machine(driver=True) == ["[gpu]"]
    assert machine("test", driver=True) == []
    assert machine("docs", driver=True) == ["[docs,gpu]"]
    project = tomllib.loads(START.with_name("pyproject.toml").read_text())["project"]
    assert project["optional-dependencies"]["gpu"][0].startswith("tensorflow[and-cuda]")


def test_an_old_python_can_load_it():
    tree = ast.parse(START.read_text(), feature_version=(3, 6))
    hints = [
        getattr(node, name, None) for node in ast.walk(tree) for name in ("annotation", "returns")
    ]
    assert not any(isinstance(hint, ast.Subscript | ast.BinOp) for hint in hints)


@pytest.mark.skipif(os.name != "posix", reason="a process group stands for Windows's console")
def test_ctrl_c_on_windows_lets_the_run_save(tmp_path):
    (tmp_path / "greentoolbox.py").write_text(
        "import time\n"
        "try:\n print('training', flush=True); time.sleep(60)\n"
        "except KeyboardInterrupt:\n time.sleep(1); print('saved'); raise SystemExit(130)"
    )
    script = (
        "import runpy, signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"main = runpy.run_path({str(START)!r})['main'];"
        "main.__globals__.update(WINDOWS=True, PYTHON=sys.executable, install=len);"
        "sys.exit(main(['run']))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE, start_new_session=True
    ) as start:
        assert start.stdout.readline() == b"training\n"
        os.killpg(start.pid, signal.SIGINT)
        assert (start.stdout.read(), start.wait(60)) == (b"saved\n", 130)
