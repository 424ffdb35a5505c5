import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from click.testing import CliRunner

from greentoolbox.cli.main import main
from greentoolbox.study.paper import paper_studies
from greentoolbox.study.plan import Case
from greentoolbox.study.run import find_study
from greentoolbox.study.store import Store
from greentoolbox.study.worker import MEASURES

FIXTURES = Path(__file__).parent / "fixtures"
TINY = """
preset = "paper"
width = 6
depth = 1
steps = 20
pairs = 10
sensors = 20
forcing_points = 30
"""
PLUGIN = """
import os, pathlib, time
import greentoolbox as gt
from greentoolbox_builtin.ode.classical import Laplace

class Moody(Laplace):
    name = "moody"
    mood: str = "well"

    def responses(self, forcing, x):
        if "STALL" in os.environ:
            pathlib.Path(os.environ["STALL"]).write_text(str(os.getpid()))
            time.sleep(600)
        if self.mood == "die":
            os._exit(9)
        if self.mood != "well":
            raise RuntimeError(f"{self.mood} with {os.environ['OMP_NUM_THREADS']} threads")
        return super().responses(forcing, x)

@gt.hookimpl
def greentoolbox_operators():
    return [Moody]
"""


def study(*arguments):
    return CliRunner().invoke(main, ["study", *map(str, arguments)])


def table(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def keep(folder, plan, error):
    """Store an outcome for every case, so that nothing is left to train."""
    for cases in plan.rows().values():
        for case in cases:
            outcome = dict.fromkeys(MEASURES, error(case.settings))
            curve = {"step": [0, 10], "loss": [1.0, 0.1]}
            Store(folder).save(case, {"status": "done", **outcome, "warnings": [], "curve": curve})


@pytest.fixture
def start(tmp_path):
    """Starts Python modules that see the plugin above, and ends them with the test."""
    site = tmp_path / "site"
    (site / "moody-1.dist-info").mkdir(parents=True)
    (site / "moody.py").write_text(PLUGIN)
    (site / "moody-1.dist-info/METADATA").write_text("Name: moody\nVersion: 1\n")
    (site / "moody-1.dist-info/entry_points.txt").write_text("[greentoolbox]\nmoody = moody\n")
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))

    @contextmanager
    def running(command, folder, variables):
        folder.mkdir(exist_ok=True)
        environment = {**os.environ, "PYTHONPATH": path, **variables}
        with (
            (folder / "log").open("a") as log,
            subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as child,
        ):
            try:
                yield child
            finally:
                child.kill()

    with ExitStack() as stack:
        yield lambda line, folder=tmp_path, **variables: stack.enter_context(
            running([sys.executable, "-m", *line.split()], folder, variables)
        )


def written(path):
    for _ in range(3000):
        if path.exists() and (text := path.read_text()):
            return text
        time.sleep(0.1)
    pytest.fail(f"{path.name} never appeared")


@pytest.mark.parametrize("name", paper_studies())
@pytest.mark.parametrize("preset", [None, "fast"])
def test_each_published_figure_belongs_to_a_row(name, preset):
    plan = find_study(name, preset)
    assert plan.paper and plan.paper.keys() <= plan.rows().keys()


def test_kept_cases_are_skipped_and_tabulated_beside_the_paper(tmp_path):
    keep(tmp_path, find_study("gap"), lambda settings: 0.01 * 2 ** settings["seed"])
    result = study("gap", "--out", tmp_path)
    assert result.exit_code == 0 and "6 of 6 cases kept, 0 to run" in result.stderr
    cells = [cell.strip() for cell in result.stdout.splitlines()[-1].split("|")]
    assert cells[1:5] == ["[0.5, 0.7]", "2.0%", "2.3 ± 1.5%", "8.2%"]
    assert (tmp_path / "table.md").read_text(encoding="utf-8") == result.stdout
    assert [row["kernel_error"] for row in table(tmp_path)] == ["0.01", "0.02", "0.04"] * 2
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_key_changes_with_any_setting_or_the_mesh():
    base = {"operator": "poisson", "set.k": 15, "seed": 0, "domain": "a.msh"}
    changes = [{}, {"seed": 1}, {"set.k": 15.5}, {"steps": 5}]
    keys = {Case(base | change, b"a").key for change in changes} | {Case(base, b"b").key}
    assert len(keys) == 5
    assert Case(dict(reversed(base.items())) | {"set.k": 15.0}, b"a").key in keys


def test_the_saved_format_is_read_and_damage_means_a_rerun(tmp_path):
    record = json.loads((FIXTURES / "study-case-1.json").read_text())
    case, store = Case(record["settings"]), Store(tmp_path)
    (tmp_path / "cases").mkdir()
    path = Path(shutil.copy(FIXTURES / "study-case-1.json", tmp_path / f"cases/{case.key}.json"))
    assert store.finished(case)["kernel_error"] == record["kernel_error"]
    for damaged in ("", "[]", json.dumps(record)[:99], json.dumps(record | {"seconds": "x"})):
        path.write_text(damaged)
        assert store.finished(case) is None
    path.write_text(json.dumps(record | {"format": 2}))
    with pytest.raises(ValueError, match="newer"):
        store.finished(case)


def test_users_text_stays_text(tmp_path):
    path = tmp_path / "odd.toml"
    text = 'title = "<b>$\\\\oops$"\noperator = "laplace"\nsweep.set.a = ["=1+1", "x|y"]\nseeds = 1'
    path.write_bytes(text.encode("utf-16"))
    keep(tmp_path, find_study(str(path)), lambda _: 0.1)
    result = study(path, "--out", tmp_path)
    assert result.exit_code == 0 and r"\<b\>" in result.stdout and r"x\|y" in result.stdout
    assert table(tmp_path)[0]["set.a"] == "'=1+1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "No operator"),
        ("operator = ", "not TOML"),
        ('operator = "helmholz"', "Did you mean helmholtz"),
        ('operator = "laplace"\npiars = 3', "Did you mean pairs"),
        ('operator = "laplace"\nnoise = [0, 0.1]', "under [sweep]"),
        ('operator = "laplace"\nnoise = nan', "Give a number"),
        ('operator = "laplace"\nset.k = 1979-05-27', "Give a number"),
        ('operator = "laplace"\nseeds = 0', "seeds"),
        ('operator = "laplace"\nseeds = 1000000000', "limit"),
        ('operator = "laplace"\nsweep = 3', "malformed"),
        ('operator = "laplace"\nsweep.pairs = []', "list of values"),
        ('operator = "laplace"\npairs = 3\nsweep.pairs = [4]', "both fixed"),
        ('operator = "poisson"\ndomain = "absent.msh"', "absent.msh"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    result = study(tmp_path / "bad.toml", "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_failures_and_deaths_are_recorded_and_the_rest_go_on(tmp_path, start):
    sweep = 'operator = "moody"\nseeds = 1\nsweep.set.mood = ["die", "sulk", "pout"]'
    (tmp_path / "s.toml").write_text(sweep)
    assert start("greentoolbox study s.toml --jobs 2").wait(300) == 1
    died, *others = (row["message"] for row in table(tmp_path / "studies/s"))
    assert "died" in died
    assert [message.split(" with ")[0] for message in others] == [
        "RuntimeError: sulk",
        "RuntimeError: pout",
    ]
    assert int(others[0].split()[-2]) <= max(1, os.cpu_count() // 2)


def test_a_mesh_file_travels_with_its_case(tmp_path):
    (tmp_path / "plate.msh").write_text("not a mesh")
    (tmp_path / "s.toml").write_text('operator = "poisson"\ndomain = "plate.msh"\nseeds = 1')
    assert study(tmp_path / "s.toml", "--out", tmp_path).exit_code == 1
    assert "plate.msh: it has no $MeshFormat" in table(tmp_path)[0]["message"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupt_ends_the_workers(tmp_path, start):
    (tmp_path / "s.toml").write_text('operator = "moody"')
    parent = start("greentoolbox study s.toml", STALL=str(tmp_path / "stalled"))
    worker = int(written(tmp_path / "stalled"))
    parent.send_signal(signal.SIGTERM)
    assert parent.wait(60) == 130
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_an_absent_scheduler_is_a_clear_error(tmp_path):
    dask = pytest.importorskip("dask")
    pytest.importorskip("distributed")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = study("gap", "--scheduler", address, "--out", tmp_path)
    assert result.exit_code == 2 and "Cannot reach" in result.stderr


def test_a_cluster_that_loses_a_worker_matches_local_results(tmp_path, start):
    pytest.importorskip("distributed")
    (tmp_path / "s.toml").write_text(f'operator = "moody"\nseeds = 3\n{TINY}')
    local = start("greentoolbox study s.toml --out local")
    loopback = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    start(f"dask scheduler {loopback} --port 0 --scheduler-file at.json", tmp_path / "scheduler")
    address = json.loads(written(tmp_path / "scheduler/at.json"))["address"]
    worker = f"dask worker {address} {loopback} --no-nanny --nthreads 1 --local-directory ."

    # The first worker stalls inside a case, and is killed once the second has finished one.
    doomed = start(worker, tmp_path / "first", STALL=str(tmp_path / "stalled"))
    remote = start(f"greentoolbox study s.toml --scheduler {address} --out remote")
    written(tmp_path / "stalled")
    start(worker, tmp_path / "second")
    for _ in range(3000):
        if any((tmp_path / "remote/cases").glob("[!.]*.json")):
            break
        time.sleep(0.1)
    doomed.kill()

    assert (local.wait(300), remote.wait(300)) == (0, 0), (tmp_path / "log").read_text()
    here, there = (
        [float(row["kernel_error"]) for row in table(tmp_path / out)] for out in ("local", "remote")
    )
    assert len(set(here)) == 3
    assert there == pytest.approx(here, rel=1e-5)
