"""The reference is made from docstrings: it must hold every public name, and its examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path

import griffe
import numpy as np
import pytest
from surface import MODULES

import greentoolbox as gt
from greentoolbox import hookspecs
from greentoolbox.analysis import dynamics, results
from greentoolbox.model import modes

REFERENCE = Path(__file__).resolve().parents[1] / "docs" / "reference"


def public():
    """Each public function and class, and each class that one returns, by its full name."""
    for suffix in MODULES:
        module = import_module("greentoolbox" + suffix)
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)) or inspect.isclass(value):
                yield f"{module.__name__}.{name}", value
    for module in (hookspecs, results, dynamics, modes):
        for name, value in vars(module).items():
            ours = getattr(value, "__module__", "") == module.__name__ and name[0] != "_"
            if ours and (inspect.isclass(value) or name.startswith("greentoolbox_")):
                yield f"{module.__name__}.{name}", value


PUBLIC = dict(public())


def members(cls):
    """The public methods and properties that no other public class documents."""
    for name, _, owner, value in inspect.classify_class_attrs(cls):
        value = getattr(value, "__func__", value)
        defined = inspect.isfunction(value) or isinstance(value, property | cached_property)
        if defined and name[0] != "_" and (owner is cls or owner not in PUBLIC.values()):
            yield name, value


def described(value, *kinds):
    """The names in these kinds of section of a docstring, read as the site reads it."""
    sections = griffe.Docstring(value.__doc__ or "").parse("google", warnings=False)
    return {row.name.lstrip("*") for s in sections if s.kind.value in kinds for row in s.value}


def gaps(name, value):
    """What the docstring of a public function, class or member lacks."""
    if not value.__doc__:
        yield f"{name} has no docstring"
    elif inspect.isfunction(value) and not re.match(r"`\w+\.\w+`", value.__doc__):  # an override
        arguments = set(inspect.signature(value).parameters) - {"self", "cls", "_"}
        if wrong := arguments ^ described(value, "parameters"):
            yield f"{name} and its Args differ in {sorted(wrong)}"
    elif inspect.isclass(value):
        if dataclasses.is_dataclass(value):
            own = set(inspect.get_annotations(value))
            fields = {f.name for f in dataclasses.fields(value) if f.name in own}
            missing = fields - described(value, "parameters", "attributes")
            if missing := sorted(field for field in missing if field[0] != "_"):
                yield f"{name} does not describe {missing}"
        for member, attribute in members(value):
            yield from gaps(f"{name}.{member}", attribute)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_its_arguments_and_an_example(name):
    assert list(gaps(name, PUBLIC[name])) == []
    assert re.search(r"Examples:.*>>>", PUBLIC[name].__doc__, re.S)


def test_a_missing_argument_is_caught():
    def solve(f, x):
        """Solve.

        Args:
            f: The forcing.
        """

    assert list(gaps("solve", solve)) == ["solve and its Args differ in ['x']"]


def test_every_public_name_is_in_the_reference():
    text = "".join(page.read_text("utf-8") for page in REFERENCE.glob("*.md"))
    shown = set(re.findall(r"^::: (\S+)", text, re.M))
    assert [name for name in PUBLIC if not {name, name.rpartition(".")[0]} & shown] == []


def test_fit_describes_every_option():
    with pytest.raises(gt.InputError) as refusal:
        gt.fit("pairs.csv", unknown=1)
    options = re.search("Choose from (.*);", str(refusal.value))[1].split(", ")
    assert described(gt.fit, "parameters", "other parameters") == {*options, "data", "options"}


@pytest.fixture(scope="module")
def given():
    data = gt.generate("laplace")
    result = gt.fit(data, preset="fast")
    return {"np": np, "gt": gt, "data": data, "result": result, "model": result.model}


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_run(name, given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    value = PUBLIC[name]
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    for label, part in [(name, value), *(members(value) if inspect.isclass(value) else ())]:
        names = given | {"__name__": "__main__"}
        runner.run(doctest.DocTestParser().get_doctest(part.__doc__ or "", names, label, None, 0))
    assert runner.failures == 0
