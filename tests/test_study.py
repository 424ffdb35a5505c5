import csv
import hashlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import namedtuple
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import h5py
import meshio
import psutil
import pytest
from click.testing import CliRunner

from greentoolbox.cli.main import main
from greentoolbox.errors import TrainingError
from greentoolbox.study import gpus
from greentoolbox.study.paper import paper_studies
from greentoolbox.study.plan import Case, ReadMesh
from greentoolbox.study.roster import Roster
from greentoolbox.study.run import find_study
from greentoolbox.study.store import Store
from greentoolbox.study.worker import MEASURES

FIXTURES = Path(__file__).parent / "fixtures"
TINY = """
preset = "fast"
form = "network"
steps = 3
pairs = 10
sensors = 20
forcing_points = 30
"""
PLUGIN = """
import os, pathlib, signal, time
import greentoolbox as gt

hoard = []

class Moody(gt.Operator):
    name = "moody"
    mood: str = "well"
    domain: gt.Domain = gt.Interval()

    def responses(self, forcing, x):
        print("outcome: {}")
        if "STALL" in os.environ:
            pathlib.Path(os.environ["STALL"]).write_text(str(os.getpid()))
            time.sleep(600)
        if self.mood == "well":
            return gt.operator("laplace").responses(forcing, x)
        if self.mood == "die":
            os._exit(9)
        if self.mood == "kill":
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(600)
        if self.mood == "faint" and not os.path.exists("fainted"):
            open("fainted", "w").close()
            os._exit(9)
        if self.mood in ("leak", "gorge"):
            hoard.append(b"x" * (10**8 if self.mood == "leak" else 10**9))
            time.sleep(600 * (self.mood == "gorge"))
        facts = os.getpid(), len(self.domain.mesh().cells), *map(os.environ.get, NAMES)
        raise RuntimeError(" ".join(map(str, (self.mood, *facts))))

    def exact_green(self, x, y):
        return gt.operator("laplace").exact_green(x, y)

NAMES = "OMP_NUM_THREADS", "CUDA_VISIBLE_DEVICES"

@gt.hookimpl
def greentoolbox_operators():
    return [Moody]
"""
LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
Said = namedtuple("Said", "mood pid cells threads gpu")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


def study(*arguments):
    return CliRunner().invoke(main, ["study", *map(str, arguments)])


def table(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def said(row):
    """What a case of the plugin above found, or None if it did not get that far."""
    words = row["message"].split()
    return Said(*words[1:]) if words[0] == "RuntimeError:" else None


def moods(folder, *names, seeds=1):
    text = f'operator = "moody"\nseeds = {seeds}\nsweep.set.mood = {list(names)}'
    (folder / "s.toml").write_text(text)


def square(path, cells=2):
    points = [[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    meshio.write_points_cells(path, points, {"triangle": [[0, 1, 2], [0, 2, 3]][:cells]})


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
                with suppress(psutil.Error):
                    if child.poll() is None:
                        for process in psutil.Process(child.pid).children(recursive=True):
                            process.kill()
                child.kill()

    with ExitStack() as stack:
        yield lambda line, folder=tmp_path, **variables: stack.enter_context(
            running([sys.executable, "-m", *line.split()], folder, variables)
        )


@pytest.fixture
def cluster(tmp_path, start):
    """A real scheduler, with ways to start a study, and workers in folders of their own."""
    pytest.importorskip("distributed")
    folder = tmp_path / "scheduler"
    scheduler = start(f"dask scheduler {LOOPBACK} --port 0 --scheduler-file at.json", folder)
    address = json.loads(written(folder / "at.json", "}"))["address"]

    def worker(name, options="--no-nanny --nthreads 1", **variables):
        line = f"dask worker {address} {LOOPBACK} --local-directory . {options}"
        child = start(line, tmp_path / name, **variables)
        written(tmp_path / name / "log", "Registered to")
        return child

    def run(options=""):
        return start(f"greentoolbox study s.toml --scheduler {address} --out remote {options}")

    return SimpleNamespace(scheduler=scheduler, worker=worker, study=run)


def until(condition):
    for _ in range(3000):
        if found := condition():
            return found
        time.sleep(0.1)
    pytest.fail("waited in vain")


def written(path, words=""):
    return until(lambda: path.exists() and words in (text := path.read_text("utf-8")) and text)


def gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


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


def test_a_key_changes_with_any_setting_or_the_meshs_companion(tmp_path):
    square(tmp_path / "a.xdmf")
    mesh, text = ReadMesh.of(tmp_path / "a.xdmf"), (tmp_path / "a.xdmf").read_bytes()
    with h5py.File(tmp_path / "a.h5", "r+") as numbers:
        numbers["data0"][2, 0] = 2
    other = ReadMesh.of(tmp_path / "a.xdmf")
    assert (tmp_path / "a.xdmf").read_bytes() == text
    base = {"operator": "poisson", "set.k": 15, "seed": 0, "domain": "a.xdmf"}
    changes = [{}, {"seed": 1}, {"set.k": 15.5}, {"steps": 5}]
    keys = {Case(base | change, mesh).key for change in changes} | {Case(base, other).key}
    assert len(keys) == 5
    assert Case(dict(reversed(base.items())) | {"set.k": 15.0}, mesh).key in keys


def test_a_case_kept_under_its_mesh_files_digest_is_found(tmp_path):
    square(tmp_path / "a.vtu")
    digest = hashlib.sha256((tmp_path / "a.vtu").read_bytes()).hexdigest()
    (tmp_path / "cases").mkdir()
    name = Case({"domain": digest}).key
    shutil.copy(FIXTURES / "study-case-1.json", tmp_path / f"cases/{name}.json")
    assert Store(tmp_path).finished(Case({"domain": "a.vtu"}, ReadMesh.of(tmp_path / "a.vtu")))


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
        ('operator = "poisson"\ndomain = "bad.toml"', "Cannot read the mesh"),
    ],
)
def test_a_bad_file_is_refused_before_anything_runs(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    result = study(tmp_path / "bad.toml", "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "out").exists()


def test_failures_and_deaths_are_recorded_and_each_process_has_its_gpu(tmp_path, start):
    moods(tmp_path, "sulk", "pout", "die", "faint")
    assert start("greentoolbox study s.toml --jobs 2", CUDA_VISIBLE_DEVICES="3,5").wait(300) == 1
    sulk, pout, die, faint = table(tmp_path / "studies/s")
    assert "died with status 9" in die["message"]
    assert [said(row).mood for row in (sulk, pout, faint)] == ["sulk", "pout", "faint"]
    assert int(said(sulk).threads) <= max(1, os.cpu_count() // 2)
    assert {said(sulk).gpu, said(pout).gpu} == {"3", "5"}


@posix
@pytest.mark.parametrize(
    ("visible", "device", "expected"),
    [
        (None, "auto", ["0", "1", "2", "0"]),
        ("GPU-a, GPU-b", "gpu", ["GPU-a", "GPU-b"] * 2),
        ("2,0,-1,1", "auto", ["2", "0"] * 2),
        ("", "auto", [None] * 4),
        ("1", "auto", [None] * 4),
        (None, "gpu:1", [None] * 4),
        (None, "cpu", [None] * 4),
    ],
)
def test_gpus_are_dealt_in_turn_unless_the_user_chose(
    tmp_path, monkeypatch, visible, device, expected
):
    listing = "GPU 0: A (UUID: a)\n  MIG 1g Device 0: (UUID: m)\nGPU 1: B\nGPU 2: C"
    (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\necho '{listing}'")
    (tmp_path / "nvidia-smi").chmod(0o755)
    environment = {} if visible is None else {"CUDA_VISIBLE_DEVICES": visible}
    monkeypatch.setattr(gpus, "os", SimpleNamespace(environ=environment))
    monkeypatch.setattr(gpus, "_installed", gpus._installed.__wrapped__)
    monkeypatch.setenv("PATH", str(tmp_path))
    dealt = [gpus.gpu_variables(device, seat).get("CUDA_VISIBLE_DEVICES") for seat in range(4)]
    assert dealt == expected


def test_a_process_serves_many_cases_until_it_has_grown(tmp_path, start):
    moods(tmp_path, "leak", seeds=6)
    assert start("greentoolbox study s.toml", OMP_NUM_THREADS="1").wait(300) == 1
    cases = [said(row) for row in table(tmp_path / "studies/s")]
    assert cases[0].threads == "1"  # the user's limit, though it has all the cores
    pids = [case.pid for case in cases]
    assert pids == [pids[0]] * 4 + [pids[-1]] * 2 and pids[0] != pids[-1]


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 130), ("SIGKILL", -9)])
def test_the_workers_end_with_the_study(tmp_path, start, name, status):
    moods(tmp_path, "well")
    parent = start("greentoolbox study s.toml", STALL=str(tmp_path / "stalled"))
    worker = int(written(tmp_path / "stalled"))
    parent.send_signal(getattr(signal, name))
    assert parent.wait(60) == status
    until(lambda: gone(worker))


def test_an_absent_scheduler_is_a_clear_error(tmp_path):
    dask = pytest.importorskip("dask")
    pytest.importorskip("distributed")
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = study("gap", "--scheduler", address, "--out", tmp_path)
    assert result.exit_code == 2 and "Cannot reach" in result.stderr


def test_a_cluster_that_loses_a_worker_matches_local_results(tmp_path, start, cluster):
    (tmp_path / "s.toml").write_text(f'operator = "moody"\nseeds = 2\n{TINY}')
    local = start("greentoolbox study s.toml --out local")
    doomed = cluster.worker("first", STALL=str(tmp_path / "stalled"))
    remote = cluster.study()
    written(tmp_path / "stalled")
    doomed.kill()
    written(tmp_path / "log", "No worker can take a case")
    cluster.worker("second")

    assert (local.wait(300), remote.wait(300)) == (0, 0), (tmp_path / "log").read_text()
    here, there = (
        [float(row["kernel_error"]) for row in table(tmp_path / out)] for out in ("local", "remote")
    )
    assert len(set(here)) == 2
    assert table(tmp_path / "remote")[0]["chosen_form"] == "network"
    assert there == pytest.approx(here, rel=1e-5)
    assert "was lost" in (tmp_path / "log").read_text()


@posix
def test_only_the_case_that_kills_a_worker_is_blamed(tmp_path, cluster):
    moods(tmp_path, "sulk", "pout", "kill", "gorge", "mope")
    cluster.worker("only", "--nthreads 2 --memory-limit 700MB")
    assert cluster.study().wait(300) == 1
    sulk, pout, kill, gorge, mope = table(tmp_path / "remote")
    assert "worker was lost" in kill["message"] and "limit of 700 MB" in gorge["message"]
    assert [said(row).mood for row in (sulk, pout, mope)] == ["sulk", "pout", "mope"]


def test_a_meshs_companion_files_travel_with_its_case_to_any_gpu(tmp_path, cluster):
    meshes = tmp_path / "meshes"
    (meshes / "parts").mkdir(parents=True)
    square(meshes / "a.xdmf")
    square(meshes / "parts/b.vtu", cells=1)
    pieces = '<PUnstructuredGrid><Piece Source="parts/b.vtu"/></PUnstructuredGrid>'
    (meshes / "b.pvtu").write_text(f'<VTKFile type="PUnstructuredGrid">{pieces}</VTKFile>')
    (meshes / "c.inp").write_text("*Include, input=parts/nodes\n*Element, type=CPS4\n1,1,2,3,4")
    (meshes / "parts/nodes").write_text("*Node\n1,0,0\n2,1,0\n3,1,1\n4,0,1")
    names = [f"meshes/{name}" for name in ("a.xdmf", "b.pvtu", "c.inp")]
    text = f'operator = "moody"\nseeds = 1\nset.mood = "count"\nsweep.domain = {names}'
    (tmp_path / "s.toml").write_text(text)
    remote = cluster.study()
    written(tmp_path / "log", "No worker can take a case")
    shutil.rmtree(meshes)  # or the worker could read them, being on this machine
    cluster.worker("only", "--no-nanny --nthreads 2", CUDA_VISIBLE_DEVICES="3,5")
    assert remote.wait(300) == 1
    cases = [said(row) for row in table(tmp_path / "remote")]
    assert [case.cells for case in cases] == ["2", "1", "2"]
    assert {case.gpu for case in cases} == {"3", "5"}
    until(lambda: gone(int(cases[0].pid)))


@posix
def test_workers_that_are_paused_frozen_or_bare_end_the_study_with_a_message(tmp_path, cluster):
    moods(tmp_path, "sulk", "pout")
    (tmp_path / "greentoolbox.d").mkdir()
    (tmp_path / "greentoolbox.d/greentoolbox.py").write_text("raise ImportError('absent')")
    cluster.worker("bare", PYTHONPATH=str(tmp_path / "greentoolbox.d"))
    cluster.worker("paused", "--no-nanny --nthreads 1 --memory-limit 10MB")
    cluster.worker("frozen").send_signal(signal.SIGSTOP)
    assert cluster.study("--patience 6").wait(120) == 1
    *news, error = (tmp_path / "log").read_text().splitlines()
    assert any("--memory-limit" in line for line in news)
    for words in ("is paused", "does not answer", "needs greentoolbox", "(absent)", "--patience"):
        assert words in error
    assert not list((tmp_path / "remote/cases").iterdir())


@posix
def test_a_case_stops_with_its_study_and_a_lost_scheduler_is_named(tmp_path, cluster):
    moods(tmp_path, "well")
    cluster.worker("only", STALL=str(tmp_path / "stalled"))
    remote = cluster.study()
    case = int(written(tmp_path / "stalled"))
    remote.terminate()
    assert remote.wait(60) == 130
    until(lambda: gone(case))

    (tmp_path / "stalled").unlink()
    remote = cluster.study("--patience 6")
    written(tmp_path / "stalled")
    cluster.scheduler.kill()
    assert remote.wait(120) == 1
    log = (tmp_path / "log").read_text()
    assert "Error: The scheduler at" in log and "Traceback" not in log


def test_little_patience_does_not_take_the_time_between_heartbeats_for_silence():
    facts = {"host": "h", "nthreads": 1, "last_seen": 0, "metrics": {}, "status": "running"}
    roster, troubles = Roster(1, print), []
    for now in (0, 2, 4):
        roster.update({"a": facts}, now)
        troubles.append(roster.trouble("a"))
    assert troubles == [None, None, "does not answer"]


def test_patience_runs_only_while_nothing_can_be_done():
    def listed(beat, **statuses):
        facts = {"host": "h", "nthreads": 2, "last_seen": beat, "metrics": {}}
        return {name: facts | {"status": status} for name, status in statuses.items()}

    news = []
    roster = Roster(10, news.append)
    for now, status, running in [(0, "paused", 0), (9, "running", 0), (50, "paused", 1)]:
        roster.update(listed(1e9 + now, a="paused", b=status), now)
        roster.check(running, now)
    assert "The worker b is back." in news
    roster.update(listed(0, b="paused", c="paused"), 60)
    assert [worker.seats for worker in roster.workers.values()] == [[2, 3], [0, 1]]
    roster.check(False, 60)
    roster.check(False, 69)
    with pytest.raises(TrainingError, match="10 s: b is paused, c is paused"):
        roster.check(False, 71)
