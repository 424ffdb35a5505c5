"""The verdict follows the fit's evidence, and the summaries show it."""

import re
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import surface
from scipy import signal

import greentoolbox as gt
from greentoolbox.cli.display import summary
from greentoolbox.report import remedies
from greentoolbox.report.verdict import verdict as verdict_on

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(scope="module")
def noisy():
    data = gt.generate("laplace", pairs=20, sensors=30, noise=0.02, noise_form="additive")
    return gt.fit(data, form="equation", preset="fast")


def judged(result, warnings=(), estimate=None, **changes):
    """The verdict on the same fit, had its evidence been otherwise."""
    estimate = estimate or result.model.error_estimate
    model = replace(result.model, warnings=list(warnings), error_estimate=estimate)
    report = deepcopy(result.report) | changes | {"kernel_error_estimate": estimate}
    return verdict_on(model, report)


def oscillator(f, noise=0.0, cubic=0.0):
    u = signal.lfilter([0, 0.1], [1, -1.7, 0.9], f)
    u = u + cubic * u**3 + noise * np.random.default_rng(1).standard_normal(len(f))
    return gt.Record(f, u, dt=0.01)


def test_noise_is_named_when_nothing_else_is_wrong(noisy):
    verdict = noisy.report["verdict"]
    assert (verdict["level"], verdict["remedy"]) == ("good", "noise")
    assert "u'' = f, u(0) = 0, u(1) = 0" in verdict["learned"]
    assert "80 pairs instead of 20" in verdict["improve"]


def test_an_exact_kernel_has_no_say(noisy):
    report = deepcopy(noisy.report) | {"kernel_error": 9.0, "homogeneous_error": 9.0}
    report["warnings"].append("The kernel error could not be computed.")
    assert verdict_on(noisy.model, report) == noisy.report["verdict"]


def test_the_level_falls_with_the_estimate_and_with_any_warning(noisy):
    levels = [judged(noisy, estimate=e)["level"] for e in (0.005, 0.02, 0.2)]
    assert levels == ["good", "fair", "poor"]
    assert judged(noisy, ["Something odd."])["level"] == "fair"


def test_clean_data_are_judged_by_their_two_errors(noisy):
    def remedy(estimate, missed):
        clean = {"noise": {"form": "none", "level": 0}, "forced_response_error": missed}
        return judged(noisy, estimate=estimate, **clean)["remedy"]

    assert remedy(1e-6, 1e-6) == "none"
    assert remedy(1e-2, 1e-4) == "finer-forcing"
    assert remedy(1e-3, 1e-3) in ("forcing-points", "training")
    assert judged(noisy, status="time-limit")["remedy"] == "resume"


def test_an_equation_is_not_quoted_if_no_coefficient_can_be_told_from_zero(noisy):
    findings = deepcopy(noisy.report["findings"])
    for term in findings["equation"]["terms"]:
        term["error"] = 2 * abs(term["value"])
    assert judged(noisy, findings=findings)["learned"].endswith("do not fix its coefficients.")


def test_a_gap_is_named_with_its_place():
    data = gt.generate("laplace", pairs=20, sensors=30, gap=(0.4, 0.8))
    verdict = gt.fit(data, form="equation", preset="fast").report["verdict"]
    assert verdict["remedy"] == "sensor"
    assert float(re.search(r"near (0\.\d+)", verdict["improve"])[1]) == pytest.approx(0.6, abs=0.03)


def test_each_cause_is_still_worded_as_its_warning_is():
    package = Path(gt.__file__).parent
    paths = (
        p for part in ("data", "learn", "forms", "pipeline") for p in (package / part).rglob("*.py")
    )
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    texts = re.sub(r'"\n\s*f?"', "", source).lower()
    for cause in (*remedies._OF_PAIRS, remedies._LEVEL, *remedies._OF_RECORDS):
        for words in re.split(r"\(.*?\)", cause.pattern):
            assert words.strip().lower() in texts, cause


def test_records_get_the_remedy_for_what_ails_them(tmp_path):
    f = np.random.default_rng(0).standard_normal(2000)
    result = gt.fit(oscillator(f, noise=0.02), preset="fast", out=tmp_path)
    assert surface.report(tmp_path)["verdict"] == result.report["verdict"]
    assert result.report["verdict"]["remedy"] == "noise"
    assert "Hz" in repr(result.model)
    bent = gt.fit(oscillator(f, cubic=0.5), preset="fast")
    assert bent.report["verdict"]["remedy"] == "weaker-forcing"
    slow = gt.fit(oscillator(signal.lfilter(*signal.butter(8, 0.2), f), 0.01), preset="fast")
    assert re.search(r"frequencies above [\d.]+ Hz too", slow.report["verdict"]["improve"])


def test_a_family_asks_for_a_dataset_where_it_is_least_sure(noisy):
    family = gt.load(FIXTURES / "family-4.npz")
    members = [noisy.report | {"value": value} for value in family.values]

    def advice(error):
        between = [{"value": 4.5, "kernel_error_estimate": error}]
        report = noisy.report | {"members": members, "between": between}
        return remedies.remedy(family, report).advice

    assert advice(0.2).startswith("Add a dataset near 4.5.")
    assert "Add a dataset" not in advice(1e-9)


def test_the_summaries_show_the_verdict_and_keep_text_as_text(noisy):
    result = replace(noisy, warnings=["Column <b> is odd."])
    printed = " ".join(summary(noisy.report, Path("run")).split())
    for key in ("learned", "trust", "improve"):
        assert noisy.report["verdict"][key] in printed
        assert noisy.report["verdict"][key] in repr(result)
    assert "Column &lt;b&gt; is odd." in result._repr_html_()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("models-3/equation-in-time.npz", "in 1D and time, in the equation form"),
        ("models-4/driven-network.npz", "and a boundary kernel"),
        ("models-1/plane-system.npz", "matrix in 2D"),
        ("records-3/model.npz", "a response in time"),
        ("family-4.npz", "for a parameter from"),
    ],
)
def test_a_model_describes_itself(name, words):
    model = gt.load(FIXTURES / name)
    model.warnings.append("Column <b> is odd.")
    assert words in repr(model) and words in model._repr_html_()
    assert "kernel error" in repr(model)
    assert "<b>" not in model._repr_html_()
