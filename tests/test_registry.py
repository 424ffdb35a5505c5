"""Discovery of plugins, look-up by name, and the commands that go with them."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import greentoolbox as gt
from greentoolbox.cli import listing, new_plugin

EXAMPLE = Path(__file__).parents[1] / "plugins" / "example"
PLUGIN = """
import greentoolbox as gt

class Mine(gt.Operator):
    name = {name!r}

@gt.hookimpl
def greentoolbox_operators():
    return [Mine]
"""


def write_metadata(folder, package, plugin, module):
    info = folder / f"{package.replace('-', '_')}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[greentoolbox]\n{plugin} = {module}\n")


@pytest.fixture
def install(tmp_path, monkeypatch):
    modules = []

    def install(name, source):
        modules.append(f"plugin_{name}")
        (tmp_path / f"plugin_{name}.py").write_text(source)
        write_metadata(tmp_path, f"package-{name}", name, f"plugin_{name}")
        monkeypatch.syspath_prepend(tmp_path)

    yield install
    for module in modules:
        sys.modules.pop(module, None)


def test_an_unknown_name_gets_the_nearest_matches():
    with pytest.raises(gt.InputError, match="Did you mean helmholtz"):
        gt.operator("helmholz")
    with pytest.raises(gt.InputError, match="Did you mean matern"):
        gt.kernel("Matérn")
    with pytest.raises(gt.InputError, match="Did you mean disk"):
        gt.domain("disc")
    with pytest.raises(gt.InputError, match="Did you mean epsilon"):
        gt.operator("cusp", eps=1)


def test_text_becomes_the_parameters_type():
    operator = gt.operator("helmholtz", k="1e1", interval="-1, 2")
    assert (operator.k, operator.interval, operator.complex_valued) == (10, (-1, 2), False)
    assert gt.operator("helmholtz", k="3 + 1j").complex_valued
    assert gt.domain("square", points="1e2").points == 100


@pytest.mark.parametrize(
    "parameters",
    [{"left": "x"}, {"left": "nan"}, {"left": 1j}, {"left": None}, {"interval": "1"},
     {"interval": (1, 0)}, {"domain": "disk"}, {"name": "a"}],
    ids=str,
)  # fmt: skip
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(gt.InputError):
        gt.operator("laplace", **parameters)


def test_a_domain_is_given_by_name_instance_or_file(shared):
    annulus = shared / "meshes" / "annulus.msh"
    for domain in ("square", gt.domain("square"), annulus, str(annulus)):
        assert gt.operator("poisson", domain=domain).domain.dimension == 2


def test_a_subclass_changes_a_default_without_annotating_it():
    class Slow(gt.operators()["helmholtz"]):
        name: str = "slow"
        k = 2.0

    assert (Slow().k, Slow(k=3).k) == (2, 3)
    assert "name" not in Slow().parameters


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "no_such_module"),
        ("raise SystemExit(1)", "SystemExit"),
        (PLUGIN.format(name=""), "needs a class attribute"),
        (PLUGIN.format(name="a").replace("_operators", "_operator"), "greentoolbox_operator"),
        (PLUGIN.format(name="a").replace("[Mine]", "[Mine()]"), "must return subclasses"),
        (PLUGIN.format(name="a").replace("@gt.hookimpl", ""), "no function marked"),
    ],
    ids=["import", "exit", "nameless", "misspelt hook", "instance", "unmarked"],
)
def test_a_broken_plugin_is_named_and_the_others_load(install, source, cause):
    install("broken", source)
    install("sound", PLUGIN.format(name="mine"))
    with pytest.warns(gt.PluginWarning, match=f"package-broken.*{cause}"):
        assert {"mine", "laplace"} <= set(gt.operators())


@pytest.mark.parametrize("blocked", ["first", "other, Package_First"])
def test_a_clash_names_both_packages_and_blocking_one_ends_it(install, monkeypatch, blocked):
    install("first", PLUGIN.format(name="mine"))
    install("second", PLUGIN.format(name="mine"))
    with pytest.raises(gt.PluginError, match=r"(?=.*package-first)(?=.*package-second)"):
        gt.operators()
    monkeypatch.setenv("GREENTOOLBOX_BLOCK", blocked)
    assert gt.operators()["mine"].__module__ == "plugin_second"


def test_list_shows_equation_parameters_package_and_closed_form():
    everything = json.loads(CliRunner().invoke(listing.command, ["--json"]).stdout)
    rows = {row["name"]: row for row in everything["operators"]}
    assert list(everything) == ["operators", "kernels", "domains"]
    assert (rows["helmholtz"]["parameters"]["k"], rows["cusp"]["package"]) == (15, "greentoolbox")
    assert rows["helmholtz"]["closed_form"]
    assert not rows["cusp"]["closed_form"]
    text = CliRunner().invoke(listing.command, ["operators"]).stdout
    assert "u″ + k²u  [greentoolbox; closed-form kernel]" in text
    assert "matern" not in text


def test_list_imports_nothing_slow():
    code = (
        "import sys; from greentoolbox.cli.listing import command;"
        "command([], standalone_mode=False);"
        "slow = {'scipy', 'skfem', 'meshio', 'matplotlib', 'h5py', 'gmsh', 'tensorflow'};"
        "sys.exit(', '.join(slow & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def passes_its_own_tests(package, site):
    """Run a package's tests with the entry point that its pyproject.toml declares."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    (entry,) = project["entry-points"]["greentoolbox"].items()
    write_metadata(site, project["name"], *entry)
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(site), str(package / "src")]),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    line = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    done = subprocess.run(line, cwd=package, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_new_plugin_passes_its_own_test(tmp_path):
    result = CliRunner().invoke(new_plugin.command, ["My_beam", "--out", tmp_path / "beam"])
    assert "greentoolbox run my-beam" in result.stdout
    passes_its_own_tests(tmp_path / "beam", tmp_path)


def test_the_example_plugin_passes_its_own_tests(tmp_path):
    passes_its_own_tests(EXAMPLE, tmp_path)


@pytest.mark.parametrize("name", ["../up", "2d", "a b", "", "laplace", "taken"])
def test_new_plugin_refuses_bad_names_and_overwrites_nothing(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Path("taken").mkdir()
    Path("taken/README.md").write_text("mine")
    assert isinstance(CliRunner().invoke(new_plugin.command, [name]).exception, gt.InputError)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]
