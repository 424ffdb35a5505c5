"""Who may import what, beyond the layers that pyproject.toml lists."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXACT = ("greentoolbox.scoring", "greentoolbox.registry", "greentoolbox.problem")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "forbidden", "allowed"),
    [
        ("greentoolbox", ("greentoolbox_builtin", "greentoolbox_example"), ()),
        ("greentoolbox/learn", EXACT, ()),
        ("greentoolbox/forms", EXACT, ()),
        ("greentoolbox/model", ("tensorflow",), ()),
        (
            "plugins",
            ("greentoolbox.",),
            ("greentoolbox.solvers.spectral.", "greentoolbox.solvers.fem"),
        ),
    ],
)
def test_imports_respect_the_layers(folder, forbidden, allowed):
    found = {name for path in (ROOT / folder).rglob("*.py") for name in imports(path)}
    assert "numpy" in found
    assert [n for n in found if n.startswith(forbidden) and not n.startswith(allowed)] == []
