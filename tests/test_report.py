import re
from base64 import b64decode
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from exact_model import ExactModel

import greentoolbox as gt
from greentoolbox.analysis.results import Findings, Singularities
from greentoolbox.data.dataset import Reference
from greentoolbox.report import family_figures, model_figures
from greentoolbox.report.write import write_report

REPORT = {
    "name": "<script>a.csv",
    "verdict": {"learned": "A <u>.", "trust": "Well.", "improve": "More.", "level": "good"},
    "kernel_error": 0.000123,
    "kernel_reference": "closed-form",
    "noise": {"level": 0.0, "form": "none"},
    "finest_scale": 0.1,
    "warnings": ["Too <b>few</b> pairs."],
    "history": {"step": [1, 2], "loss": [1.0, 0.01], "held_out": [None, 0.2]},
    "settings": {"data": {"<i>": "&"}},
}
NOTHING = Findings(
    sentences=(),
    **dict.fromkeys(["spectrum", "symmetries", "constraints", "singularities", "equation"]),
)


def pictures(sheet):
    return [ax.images[0] for ax in sheet.figure.axes if ax.images]


def test_the_page_is_whole_safe_and_self_contained(tmp_path):
    operator = gt.operator("advection-diffusion")
    model = ExactModel(operator, 1e-6, gt.generate(operator, pairs=4))
    findings, before = gt.inspect(model), repr(matplotlib.rcParams)
    write_report(tmp_path, model, REPORT, findings, model.data.reference)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2 id="(\w+)"', page) == [
        *("equation", "kernel", "homogeneous", "evidence", "spectrum"),
        *("symmetries", "constraints", "settings"),
    ]
    assert page.index("A &lt;u&gt;.") < page.index("Too &lt;b&gt;few") < page.index("<h2")
    assert page.count('id="terms"') == 1 and page.index('id="terms"') < page.index('id="kernel"')
    assert all("Look " in caption for caption in re.findall("<figcaption>(.*?)<", page))
    assert "0.012%" in page
    assert not re.search("<script>a|<b>|<i>|<u>|could not be drawn|http:|https:", page)
    files = {path.stem: path.read_bytes() for path in (tmp_path / "figures").iterdir()}
    assert files.keys() >= {"kernel", "uncertainty", "homogeneous", "spectrum", "equation"}
    sources = re.findall(r'(?:src|href)="([^"#][^"]*)"', page)
    embedded = {b64decode(source.removeprefix("data:image/png;base64,")) for source in sources}
    assert embedded == set(files.values())
    assert repr(matplotlib.rcParams) == before


def test_a_bare_run_with_a_failing_reference_still_gets_its_page(tmp_path):
    def broken(x, y):
        raise ZeroDivisionError("in a plugin")

    model = ExactModel(gt.operator("laplace"), 0.01)
    write_report(tmp_path, model, REPORT, NOTHING, Reference("closed-form", broken), pdf=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError: in a plugin" in page
    assert (tmp_path / "figures" / "uncertainty.pdf").read_bytes().startswith(b"%PDF")


def test_an_unwritable_folder_is_an_error(tmp_path):
    (tmp_path / "figures").write_text("")
    with pytest.raises(gt.InputError, match="Cannot write"):
        write_report(tmp_path, ExactModel(gt.operator("laplace")), REPORT, NOTHING, Reference())


@pytest.mark.parametrize(
    ("name", "rows"),
    [("helmholtz", 1), ("schrodinger-propagator", 2), ("poisson-disk", 2), ("poisson-ball", 2)],
)
def test_the_third_panel_is_learned_minus_exact(name, rows):
    operator = gt.operator(name)
    drawn = pictures(next(model_figures.kernel(ExactModel(operator, 0.01), Reference.of(operator))))
    assert len(drawn) == 3 * rows
    for exact, learned, difference in zip(drawn[::3], drawn[1::3], drawn[2::3], strict=True):
        assert np.ma.allclose(difference.get_array(), 0.01 * exact.get_array())
        assert exact.get_clim() == learned.get_clim()
        assert sum(difference.get_clim()) == 0


def test_a_matrix_is_a_grid_with_a_row_for_each_response():
    operator = gt.operator("ode-system")
    sheets = list(model_figures.kernel(ExactModel(operator), Reference.of(operator)))
    assert [sheet.name for sheet in sheets] == ["kernel", "kernel-exact", "kernel-difference"]
    shown = pictures(sheets[0])[1].get_array()
    x = np.linspace(-1, 1, 2 * len(shown) + 1)[1::2]
    np.testing.assert_allclose(shown.T, operator.green(x, x)[..., 0, 1], atol=1e-6)


def test_a_numerical_reference_is_asked_for_few_sources():
    operator, sources = gt.operator("poisson-disk"), []

    def green(x, y):
        sources.extend(y)
        return operator.green(x, y)

    list(model_figures.kernel(ExactModel(operator), Reference("numerical", green)))
    assert 0 < len(sources) < 30


def test_the_local_term_is_drawn_only_where_there_is_one():
    for name, count in (("laplace", 0), ("identity", 1)):
        operator = gt.operator(name)
        assert len(list(model_figures.local(ExactModel(operator), Reference.of(operator)))) == count


def test_a_flow_gets_streamlines():
    model = ExactModel(gt.operator("poisson-disk"))
    model.outputs, model.homogeneous = 2, lambda x: x @ [[0, 1], [-1, 0]]
    model.data = replace(model.data, u=np.stack([model.data.u] * 2, axis=-1))
    (sheet,) = model_figures.homogeneous(model, None)
    lines = sheet.figure.axes[0].collections[-1].get_segments()
    assert len(lines) > 5
    assert max(np.ptp(np.linalg.norm(line, axis=1)) for line in lines) < 0.02


def test_a_region_has_no_section_with_nothing_in_it(tmp_path):
    poles = Singularities(sentences=("No poles here.",), smooth=None, features=(), poles=[])
    model = ExactModel(gt.operator("poisson-disk"), 0.01)
    write_report(tmp_path, model, REPORT, replace(NOTHING, singularities=poles), Reference())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'<h2 id="(\w+)"', page) == ["kernel", "homogeneous", "evidence", "settings"]
    assert "With no forcing the response is zero" in page and "No poles here" not in page
    assert not (tmp_path / "figures" / "homogeneous.png").exists()


@pytest.mark.parametrize(("kind", "word"), [("closed-form", "exact"), ("numerical", "reference")])
def test_only_a_closed_form_is_called_exact(kind, word):
    operator = gt.operator("laplace")
    (sheet,) = model_figures.kernel(ExactModel(operator), Reference(kind, operator.green))
    titles = [ax.get_title() for ax in sheet.figure.axes]
    assert titles == [f"{word} G", "learned G", f"learned − {word}"]
    assert ("exact" in sheet.caption) == (kind == "closed-form")


def test_a_colour_bar_labels_the_heights_of_its_values():
    (sheet,) = model_figures.kernel(ExactModel(gt.operator("laplace")), Reference())
    ax, (image,) = sheet.figure.axes[0], pictures(sheet)
    bottom, top = ax.get_position().intervaly * sheet.size[1]
    assert len(sheet.figure.texts) >= 3
    for text in sheet.figure.texts:
        value = float(text.get_text().replace("−", "-"))
        assert (text.get_position()[1] - bottom) / (top - bottom) == pytest.approx(
            image.norm(value)
        )


def test_a_familys_sampled_gains_are_its_singular_values():
    family = gt.load(Path(__file__).parent / "fixtures" / "family-4.npz")
    model = family.at(family.values[0])
    np.testing.assert_allclose(family_figures._gains(model), model.svd(4)[1], rtol=0.01)


def test_each_panel_marks_its_own_delta():
    operator = gt.operator("identity")
    reference = Reference("numerical", operator.green, lambda x: 2 + 0 * x)
    (sheet,) = model_figures.kernel(ExactModel(operator), reference)
    labels = [[line.get_label() for line in ax.lines] for ax in sheet.figure.axes]
    assert labels == [["2 δ(x − y)"], ["δ(x − y)"], []]
