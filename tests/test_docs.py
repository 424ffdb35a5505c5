"""The manual's examples run and print what it shows, its commands parse, and its links resolve."""

import re
import shlex
import shutil
from pathlib import Path

import click
import pytest

import greentoolbox as gt
from greentoolbox.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NUMBER = r"\d+(?:\.\d*)?"


def blocks(text, language):
    """Each block of code; its second group is a block of output that follows at once."""
    body = r"((?:(?!```).*\n)*)```\n"
    return list(re.finditer(rf"^```{language}\n{body}(?:\n```text\n{body})?", text, re.M))


def pages(language=None):
    chosen = [p for p in PAGES if not language or blocks(p.read_text("utf-8"), language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda p: p.relative_to(ROOT).as_posix())


@pages("python")
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "docs" / "sample", tmp_path / "docs" / "sample")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page.read_text("utf-8"), "python"):
        exec(compile(block[1], page.name, "exec"), namespace)
        printed, shown = capsys.readouterr().out, block[2]
        if shown:
            assert re.sub(NUMBER, "#", printed).split() == re.sub(NUMBER, "#", shown).split()
            found, expected = ([*map(float, re.findall(NUMBER, t))] for t in (printed, shown))
            assert found == pytest.approx(expected, rel=0.02)  # The last digit varies by machine.


def check_command(words, before, made):
    """Parse a greentoolbox command, and add what it writes to `made`.

    What it reads must be in the repository, in `made`, or named by the text `before` it.
    """
    name, *arguments = words
    command = main.get_command(click.Context(main), name)
    assert command, f"There is no command {name}."
    given = command.make_context(name, list(arguments)).params
    written = {Path(given[key]).as_posix() for key in ("output", "out") if given.get(key)}
    for path in {word for word in arguments if re.fullmatch(r"\w+/[\w./-]+|[\w-]+\.[a-z]+", word)}:
        told = re.search(rf'as `{path}`|"{re.sub(r"[0-9]+", "[^ ]+", path)}"', before)
        assert path in made | written or told or (ROOT / path).exists(), f"Nothing makes {path}."
    if name in ("run", "generate"):
        assert arguments[0] in made | set(gt.operators()), f"There is no operator {arguments[0]}."
    if name in ("run", "fit"):
        written = written or {f"runs/{Path(arguments[0]).stem}"}
    made |= {arguments[0]} if name == "new-plugin" else written


@pages("sh")
def test_commands_parse_and_name_files_that_exist(page):
    text, made = page.read_text("utf-8"), set()
    for block in blocks(text, "sh"):
        for line in block[1].replace("\\\n", " ").splitlines():
            match shlex.split(line, comments=True):
                case ["python3", "start.py", "test" | "lint" | "docs" | "--version", *_]:
                    pass
                case ["greentoolbox", *words] | ["python3", "start.py", *words]:
                    check_command(words, text[: block.start()], made)
                case ["python" | "python3", script, *_] if script.endswith(".py"):
                    assert (ROOT / script).exists()


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("fit measurements.csv", "Nothing makes measurements.csv"),
        ("inspect runs/rod", "Nothing makes runs/rod"),
        ("run laplace --fast", "No such option"),
        ("run laplas", "no operator"),
    ],
)
def test_a_command_that_would_fail_is_caught(line, complaint):
    with pytest.raises((AssertionError, click.UsageError), match=complaint):
        check_command(line.split(), "", set())


@pages()
def test_links_resolve(page):
    """The site's build checks anchors too, but does not see the README."""
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_in_the_sites_menu():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.M)
    assert sorted(ROOT / "docs" / name for name in listed) == PAGES[1:]
