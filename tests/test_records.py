"""Fitting records in time: identities of the method, and systems that SciPy simulates."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from record_cases import DT, THREE, Case, case, low_pass, modal, rational
from scipy import signal

import greentoolbox as gt
from greentoolbox.forms.stationary.records import baseline, basis
from greentoolbox.forms.stationary.records.colour import Colour
from greentoolbox.forms.stationary.records.regression import Loss, Regression
from greentoolbox.forms.stationary.records.spectra import transform

quick = settings(derandomize=True, deadline=None, max_examples=15)
POLES = st.lists(
    st.tuples(st.floats(0.05, 0.95), st.sampled_from([0, 0.3, 0.31, 1.5, 3])),
    min_size=1,
    max_size=5,
).map(lambda parts: basis.stable([size * np.exp(1j * angle) for size, angle in parts]))


@cache
def fitted(name):
    made = case(name)
    return made, gt.fit(gt.Record(made.f, made.u, DT, made.period))


@quick
@given(POLES)
def test_the_basis_is_orthonormal_and_its_three_forms_agree(poles):
    q = np.exp(-2j * np.pi * np.arange(2048) / 2048)
    values, (a, b) = basis.values(poles, q), basis.state_space(poles)
    np.testing.assert_allclose(values @ values.conj().T / len(q), np.eye(len(values)), atol=1e-9)
    impulses = np.array(list(basis.filtered(poles, np.eye(1, len(q))[0])))
    np.testing.assert_allclose(np.fft.fft(impulses), values, atol=1e-9)
    np.testing.assert_allclose(
        np.linalg.solve(np.eye(len(a)) / q[5] - a, b), values[1:, 5], atol=1e-9
    )
    nodes = basis.quadrature(poles)
    fourth = [
        np.sum(abs(v[-1] * v[1]) ** 2 * w)
        for v, w in [(values, 1 / len(q)), (nodes, abs(nodes[0]) ** -2)]
    ]
    assert fourth[0] == pytest.approx(fourth[1], 1e-7)


def test_the_poles_gradient_is_that_of_the_penalised_loss():
    rng = np.random.default_rng(0)
    made = Case(modal(rng, [3, 9], 0.1, 2, 2), lambda n: rng.standard_normal((n, 2)))
    made.measure(rng, [200, 150], 0.3)
    spectra = transform(made.f, made.u, np.array([[0, 2], [0, 0]]), 2, None, 0)
    loss, poles = Loss(spectra, Colour.white(np.array([0.01, 0.03])), True), [0.5, 0.8 + 0.3j]
    fit = Regression(loss, basis.stable(poles), 30.0)
    assert fit.penalty > 1e-4 * fit.squares
    ends = [
        [Regression(loss, basis.moved(fit.poles, h * c), 30.0).objective for h in (-1e-6, 1e-6)]
        for c in np.eye(3)
    ]
    np.testing.assert_allclose(np.diff(ends)[:, 0] / 4e-6, fit.linearised()[1], rtol=1e-5)


@quick
@given(st.integers(1, 3), st.integers(1, 9), st.integers(0, 99))
def test_the_baseline_sums_are_those_of_its_regressors(inputs, taps, seed):
    f, u = np.split(np.random.default_rng(seed).standard_normal((40, inputs + 2)), [inputs], axis=1)
    x = np.array([f[n - taps + 1 : n + 1][::-1].ravel() for n in range(taps - 1, 40)])
    x -= x.mean(axis=0)
    gram, right = baseline._sums(f, u, taps)
    np.testing.assert_allclose(np.c_[gram, right], x.T @ np.c_[x, u[taps - 1 :]], atol=1e-9)


def test_three_noisy_modes_are_found_within_their_stated_errors():
    result = fitted("three modes, 10% noise")[1]
    modes = result.model.modes()
    assert (len(modes), result.warnings) == (3, [])
    for mode, hertz, damping in zip(modes, *THREE, strict=True):
        assert abs(mode.frequency - hertz) < 4 * mode.frequency_error < 1e-3 * hertz
        assert abs(mode.damping - damping) < 4 * mode.damping_error < 0.05 * damping
    assert result.response_error == pytest.approx(0.1, abs=0.01)
    assert result.report["noise"]["level"] == pytest.approx(0.1, abs=0.01)
    assert result.report["baseline_error"] > result.response_error


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("no noise", 1e-5),
        ("coloured noise", 0.02),
        ("mains hum", 0.005),
        ("delay of 150 samples", 0.005),
        ("a delay in each entry", 0.01),
        ("pure gain", 0.005),
        ("integrator", 0.005),
        ("four equal lags", 0.02),  # Three lags and a delay fit these data as well.
        ("channel scales from 1e-9 to 1e6", 0.005),
        ("hammer blows", 0.02),
        ("sweep", 0.005),
        ("twenty short records", 0.02),
        ("150 samples", 0.03),
        ("30% gaps", 0.005),
        ("2% spikes", 0.005),
        ("offsets and a ramp", 0.005),
        ("periodic, from rest", 0.01),
    ],
)
def test_a_kernel_is_learned_and_its_error_is_estimated(name, most):
    made, result = fitted(name)
    error = made.errors(result.model)[0]
    assert error < most
    assert error / 4 - 1e-6 < result.model.error_estimate < 4 * error + 1e-6
    assert result.model.order <= len(made.system.a)
    json.dumps(result.report, allow_nan=False)


def test_delays_and_direct_terms_appear_only_where_they_are():
    made, result = fitted("a delay in each entry")
    np.testing.assert_allclose(result.model.delay, DT * made.system.delays)
    assert not result.model.direct.any()
    made, result = fitted("direct term")
    np.testing.assert_allclose(result.model.direct, made.system.d, rtol=0.02)
    assert not result.model.delay.any()


def test_modes_rebuild_the_impulse_response_between_samples():
    made, result = fitted("no noise")
    t, modes = np.linspace(0.013, 2, 50), result.model.modes()
    terms = [np.outer(m.shape, m.participation) * np.exp(m.pole * t)[:, None, None] for m in modes]
    np.testing.assert_allclose(2 * sum(terms).real, result.model.impulse_response(t), atol=1e-5)
    for mode, shape in zip(modes, made.system.c[:, ::2].T, strict=True):
        np.testing.assert_allclose(mode.shape, shape / shape[abs(shape).argmax()], atol=1e-5)
    assert not result.model.impulse_response([-1, -1e-4]).any()


@pytest.mark.parametrize("name", ["a delay in each entry", "direct term", "pure gain"])
def test_every_view_of_a_model_is_the_same_system(name):
    model = fitted(name)[1].model
    f = np.random.default_rng(0).standard_normal((200, model.inputs))
    u = model.simulate(f, homogeneous=False).reshape(200, -1)
    np.testing.assert_allclose(signal.dlsim(model.to_scipy(), f)[1], u, atol=1e-9)
    h = DT * model.impulse_response(DT * np.arange(4000)).reshape(4000, model.outputs, -1)
    np.testing.assert_allclose(np.einsum("nij,nj->i", h[:200], f[::-1]), u[-1], atol=1e-9)
    gains = model.frequency_response(np.fft.rfftfreq(4000, DT))
    np.testing.assert_allclose(np.fft.rfft(h, axis=0), gains.reshape(-1, *h.shape[1:]), atol=1e-6)
    repeated = model.simulate(np.tile(f, (20, 1)))[-200:]
    np.testing.assert_allclose(model.simulate(f, periodic=True), repeated, atol=1e-6)
    held = model.simulate(np.r_[np.tile(f[0], (4000, 1)), f])[-200:]
    np.testing.assert_allclose(model.simulate(f, settled=True), held, atol=1e-6)
    with pytest.warns(UserWarning, match="above 50 Hz"):
        model.frequency_response(51)


def test_a_simulation_has_the_offset_and_an_integrators_balance():
    rng = np.random.default_rng(0)
    for system, level in [(rational([4], [1, 4]), 0), (rational([1], [1, 0]), 50)]:
        made = Case(system, lambda n: rng.standard_normal((n, 1))).measure(
            rng, 2000, 0.01, before=0
        )
        model = gt.fit(gt.Record(made.f[0] + level, made.u[0] + 300, DT)).model
        f = made.excite(1000)
        u = system.respond(f)[:, 0]
        assert abs(model.simulate(f + level) - 300 - u).max() < 0.05 * u.std()
        assert model.balance == pytest.approx(level, abs=0.01)


def test_a_mode_that_outlasts_short_records_is_no_offset():
    made = case("twenty short records", 2)
    assert abs(gt.fit(gt.Record(made.f, made.u, DT)).model.offset) < 0.01 * made.u[0].std()


def test_a_mode_that_rings_through_a_few_cycles_is_kept_and_doubted():
    rng = np.random.default_rng(3)
    made = Case(modal(rng, [1.2], 0.005), lambda n: rng.standard_normal((n, 1)))
    made.measure(rng, 300, 0.3, before=4000)
    result = gt.fit(gt.Record(made.f, made.u, DT))
    assert [mode.frequency for mode in result.model.modes()] == pytest.approx([1.2], rel=0.03)
    assert made.errors(result.model)[0] < 3 * result.model.error_estimate
    assert "0.33 Hz apart" in " ".join(result.warnings)


def test_noise_that_grows_with_the_output_is_named_and_is_no_spike():
    rng = np.random.default_rng(0)
    f = rng.standard_normal(3000)
    u = signal.lfilter([1], [1, -0.98], f) * (1 + 0.1 * rng.standard_normal(3000))
    report = gt.fit(gt.Record(f, u, DT)).report
    assert report["noise"] == {"level": pytest.approx(0.1, rel=0.15), "form": "multiplicative"}
    assert report["rejected"]["values"] == 0


def test_a_gain_without_poles_is_quiet_and_one_that_overflows_is_refused(capfd):
    f = np.random.default_rng(0).standard_normal(100)
    assert gt.fit(gt.Record(f, 2 * f, DT)).model.order == 0
    assert "".join(capfd.readouterr()) == ""
    with pytest.raises(gt.InputError, match="other units"):
        gt.fit(gt.Record(1e-200 * f, 1e200 * f, DT))


def test_spikes_are_counted_and_a_sharp_response_is_not_one():
    assert 100 < fitted("2% spikes")[1].report["rejected"]["values"] < 200
    rng = np.random.default_rng(1)
    f = np.repeat(rng.standard_normal(100), 20)
    u = signal.lfilter([0, 1, -0.9], [1, -0.3], f) + 1e-3 * rng.standard_normal(2000)
    u[[0, 333, 1001]] += 1e3, 5, -1e12
    u[1500:1530] = -999
    result = gt.fit(gt.Record(f, u, 1))
    assert result.report["rejected"]["values"] == 33
    np.testing.assert_allclose(result.model.impulse_response([0, 1, 2]), [0, 1, -0.6], atol=2e-3)


def test_each_doubt_has_its_warning():
    rng = np.random.default_rng(0)
    system, f = modal(rng, [4], 0.1, 2), rng.standard_normal((1500, 2))

    def warnings(f, change=lambda u: u):
        u = change(system.respond(f))
        u = u + 0.01 * u.std() * rng.standard_normal(u.shape)
        return " ".join(gt.fit(gt.Record(f, u, DT)).warnings)

    assert warnings(f) == ""
    assert "did not excite frequencies above 1" in warnings(low_pass(f, 0.2))
    assert "not linear" in warnings(f, lambda u: u + 0.03 * u**2 / u.std())
    assert "move together" in warnings(f[:, :1] + 0.01 * f)
    assert "future" in warnings(f, lambda u: np.roll(u, -6))
    assert "drifts" in warnings(f, lambda u: u + np.linspace(0, 1, len(u))[:, None])
    assert "misses" in warnings(f, lambda u: rng.standard_normal(u.shape))


def test_a_stopped_run_is_usable_and_resumes(tmp_path):
    made = case("no noise")
    record = gt.Record(made.f, made.u, DT)

    def interrupt(stage, fraction, error):
        if fraction > 0.03:
            raise KeyboardInterrupt

    assert gt.fit(record, time_limit=1e-3).report["status"] == "time-limit"
    with pytest.raises(KeyboardInterrupt):
        gt.fit(record, out=tmp_path, progress=interrupt)
    with pytest.raises(gt.InputError, match="other data"):
        gt.fit(gt.Record(made.f, made.u[0] * 1.01, DT), out=tmp_path, resume=True)
    assert made.errors(gt.fit(record, out=tmp_path, resume=True).model)[0] < 1e-5
    assert not (tmp_path / "checkpoint.npz").exists()


@pytest.mark.parametrize(
    "option", [{"form": "network"}, {"width": 8}, {"device": "gpu"}, {"operator": "laplace"}]
)
def test_options_of_other_forms_are_refused(option):
    made = case("pure gain")
    with pytest.raises(gt.InputError, match="does not apply to records"):
        gt.fit(gt.Record(made.f, made.u, DT), **option)
