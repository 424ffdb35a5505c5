"""In a real browser, the source moves and the picture that follows it is G."""

import json
from types import SimpleNamespace

import browser
import numpy as np
import pytest
from exact_model import ExactModel

import greentoolbox as gt
from greentoolbox.report import explorer
from greentoolbox.report.page import Page

pytestmark = pytest.mark.skipif(not browser.CHROMIUM, reason="needs chromium on PATH")

VERDICT = dict.fromkeys(["learned", "trust", "improve", "level"], "good")
TEXT = "document.querySelector('output').textContent"
# The mean place on the screen of the canvas's pixels that pass a test.
CENTRE = """(test => {
  const canvas = document.querySelector("canvas"), {left, top} = canvas.getBoundingClientRect();
  const {data, width} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let x = 0, y = 0, n = 0;
  for (let k = 0; k < data.length / 4; k++) {
    const [r, g, b, a] = data.subarray(4 * k, 4 * k + 4), column = k %% width;
    if (a > 200 && test(r, g, b, column)) x += column, y += Math.floor(k / width), n++;
  }
  return [left + x / n, top + y / n];
})((r, g, b, column) => %s)"""
DOT = CENTRE % "r == 255 && g == 212 && b == 0"


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with browser.chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


def open_page(tab, folder, figures, width=1000):
    page = Page(folder, {"name": "", "verdict": VERDICT, "warnings": []}, False)
    page.section("kernel", "Kernel", figures)
    page.write("")
    tab.open(folder / "report.html", width, phone=width < 500)


def show(tab, folder, name, width=1000):
    model = ExactModel(gt.operator(name))
    open_page(tab, folder, explorer.of_kernel(model), width)
    return model


def source(tab):
    return [float(part.split(" = ")[1]) for part in tab.value(TEXT).rstrip(".").split(", ")]


def test_mouse_and_keys_move_the_peak_of_a_strings_response(tab, tmp_path):
    show(tab, tmp_path, "laplace")
    (before,), (x, y) = source(tab), tab.value(DOT)
    tab.drag((x, y), (x + 200, y))
    (after,) = source(tab)
    assert after - before == pytest.approx(0.4, abs=0.02)  # the interval is 500 pixels long
    assert tab.value(DOT)[0] == pytest.approx(x + 200, abs=6)
    heights = [
        tab.value(CENTRE % f"b > 150 && r < 80 && column == {62 + round(500 * at)}")[1]
        for at in (after / 2, after - 0.02)
    ]
    assert (y - heights[0]) / (y - heights[1]) == pytest.approx(0.5, abs=0.03)  # a tent
    tab.press("ArrowLeft")
    assert source(tab) == pytest.approx([after - 0.02])
    assert not tab.complaints()
    assert tab.requests() == [(tmp_path / "report.html").as_uri()]


def test_a_finger_moves_the_source_over_a_disk_on_a_phone(tab, tmp_path):
    show(tab, tmp_path, "poisson-disk", width=390)
    assert tab.value("document.documentElement.scrollWidth") == 390
    assert source(tab) == [-0.25, -0.25]
    x, y = tab.value(DOT)
    tab.swipe((x, y), (x + 56, y - 85))
    assert source(tab) == [0.25, 0.5]
    deepest = tab.value(CENTRE % "b > 180 && r < 110 && column < 285")
    assert deepest == pytest.approx(tab.value(DOT), abs=10)  # the sources are 28 pixels apart
    assert not tab.complaints()


def test_a_third_slider_leaves_the_plane(tab, tmp_path):
    show(tab, tmp_path, "poisson-ball")
    before = source(tab)
    tab.value("document.querySelector('canvas').focus()")
    tab.press("PageDown")
    assert np.subtract(source(tab), before) == pytest.approx([0, 0, -0.5], abs=0.01)


@pytest.mark.parametrize("name", ["ode-system", "schrodinger-propagator", "heat"])
def test_the_script_reads_the_kernels_own_values(tab, tmp_path, name):
    model = show(tab, tmp_path, name)
    data = json.loads(tab.value("document.querySelector('.explorer script').textContent"))
    read = f"unpack({json.dumps(data['values'])}).then(Array.from.bind(Array))"
    whole = tab.call("Runtime.evaluate", expression=read, awaitPromise=True, returnByValue=True)
    shape = len(data["sources"]), len(data["channels"]), *data["pixels"]
    k, (left, right, bottom, top) = data["start"], data["extent"]
    limits = np.array(data["sources"][k]["limits"])[:, None]
    shown = np.reshape(whole["result"]["value"], shape)[k].reshape(shape[1], -1) / data["levels"]
    across, up = ((np.arange(n) + 0.5) / n for n in data["pixels"])
    x = np.stack(np.meshgrid(across, up, indexing="ij"), axis=-1).reshape(-1, 2)
    x, y = (
        ([left, bottom] + v * [right - left, top - bottom])[:, : model.dimension].squeeze()
        for v in (x, np.array([data["sources"][k]["spot"]] * 2))
    )
    exact = model.green(x, y)[:, 0].reshape(len(x), -1).T
    exact = np.vstack([exact.real, exact.imag]) if model.complex_valued else exact
    np.testing.assert_allclose(shown, (exact / limits).clip(-1, 1), atol=0.011)


def test_the_menu_turns_to_another_entry_of_a_matrix(tab, tmp_path):
    show(tab, tmp_path, "ode-system")
    picture = "document.querySelector('canvas').toDataURL()"
    before = tab.value(picture)
    tab.value(
        "const menu = document.querySelector('select'); menu.value = 3;"
        "menu.dispatchEvent(new Event('input', {bubbles: true}))"
    )
    assert tab.value(picture) != before and not tab.complaints()


def test_a_drag_keeps_a_familys_parameter(tab, tmp_path):
    models = {k: ExactModel(gt.operator("helmholtz", k=k)) for k in (4, 5, 7)}
    open_page(tab, tmp_path, explorer.of_family(models))
    tab.value("document.querySelector('canvas').focus()")
    tab.press("ArrowUp")
    x, y = tab.value(DOT)
    tab.drag((x, y), (x + 100, y))
    assert tab.value(TEXT) == "The source is at y = 0.58. The parameter is 7."


def test_a_boundary_source_keeps_to_the_wall(tab, tmp_path):
    model, angles = ExactModel(gt.operator("poisson-disk")), np.arange(8) * np.pi / 4
    s = np.c_[np.cos(angles), np.sin(angles)]
    model.data = SimpleNamespace(s=s, time_axis=None, boundary=lambda: (s, None))
    model.boundary_green = lambda x, s: 1 / np.linalg.norm(x[:, None] - s, axis=2)
    open_page(tab, tmp_path, explorer.of_boundary(model))
    x, y = tab.value(DOT)
    tab.drag((x, y), (tab.value("document.querySelector('canvas').offsetLeft") + 70, y))
    assert source(tab)[0] < -0.7 and np.hypot(*source(tab)) == pytest.approx(1, abs=0.01)
