"""Records in time: a measured mirror, three modes, long records, and those of record_cases.py."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
from harness import SHARED, kept, measure, parser, percent, publish, table
from threadpoolctl import threadpool_limits

import greentoolbox as gt

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from record_cases import CASES, DT, THREE, Case, case, low_pass, modal

MIRROR = SHARED / "mirror" / "mirror_100mV.npz"
SEEDS = 3
MODE_SEEDS = 10
SHORT_SEEDS = range(100, 160)


def command(folder, f, u, dt, *options):
    """The report of a whole `fit` on one thread."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path := folder.with_suffix(".npz"), f=f, u=u, dt=dt)
    return measure(folder, "fit", path, "--record", *options, one_core=True)


def cost(reports):
    seconds = span([report["cpu"] for report in reports], "{:.0f}".format)
    return f"{seconds} s, {max(report['memory'] for report in reports):.2f} GB"


def span(values, written=percent):
    low, high = written(min(values)), written(max(values))
    return low if low == high else f"{low} to {high}"


def mirror(runs):
    if not MIRROR.exists():
        print(f"Skipping the mirror, since there is no {MIRROR}")
        return
    data = np.load(MIRROR)
    for name, options in [
        ("the mirror", ["--period", int(data["period"])]),
        ("the same, not told the period", []),
    ]:
        reports, scores = [], []
        for seed in range(SEEDS):
            folder, given = runs / f"mirror-{len(options)}-{seed}", (*options, "--seed", seed)
            reports.append(command(folder, data["f_train"], data["u_train"], data["dt"], *given))
            missed = gt.load(folder).simulate(data["f_test"], periodic=True) - data["u_test"]
            scores.append(np.mean(np.sqrt(np.mean(missed**2, axis=1)) / data["u_test"].std(axis=1)))
        poles = span([report["findings"]["order"] for report in reports], str)
        yield name, f"{span(scores, '{:.2%}'.format)} with {poles} poles; {cost(reports)}"


def three_modes(runs):
    def errors(seed):
        made = case("three modes, 10% noise", seed)
        found = [
            (m.frequency, m.damping) for m in gt.fit(gt.Record(made.f, made.u, DT)).model.modes()
        ]
        assert len(found) == 3, found
        return abs(np.transpose(found) / THREE - 1).max(axis=1).tolist()

    worst = [kept(runs / f"modes-{k}.json", lambda k=k: errors(k)) for k in range(MODE_SEEDS)]
    hertz, damping = map(span, np.transpose(worst))
    yield "three modes in 20,000 samples, 10% noise", f"frequencies {hertz}; damping {damping}"


def million(runs):
    rng, reports = np.random.default_rng(0), []
    for samples in (100_000, 1_000_000):
        made = Case(modal(rng, *THREE), lambda n: rng.standard_normal((n, 1)))
        made.measure(rng, samples, 0.1)
        reports.append(command(runs / f"long-{samples}", made.f[0], made.u[0], DT))
    ratios = (reports[1][key] / reports[0][key] for key in ("cpu", "memory"))
    found = "{:.1f} times the time and {:.1f} the memory: {} against {}".format(
        *ratios, cost(reports[1:]), cost(reports[:1])
    )
    yield "a million samples of those, against 100,000", found


def trial(name, seed):
    made, began = case(name, seed), time.process_time()
    result = gt.fit(gt.Record(made.f, made.u, DT, made.period))
    seconds, model = time.process_time() - began, result.model
    errors = made.errors(model)[0], model.error_estimate, result.response_error
    return [*errors, result.report["baseline_error"], model.order, seconds]


def short_record(seed):
    """The error over its estimate, for up to three modes that each make 1.5 to 8 cycles."""
    rng = np.random.default_rng(seed)
    samples = rng.choice([80, 150, 300, 600])
    hertz = np.sort(rng.uniform(1.5, 8, 1 + seed % 3)) / (samples * DT)
    noise = rng.choice([0.02, 0.05, 0.15])

    def excite(count):
        white = rng.standard_normal((count, 1))
        return white if seed % 2 else low_pass(white, 0.3, 2)

    made = Case(modal(rng, hertz, rng.choice([0.01, 0.05])), excite).measure(rng, samples, noise)
    model = gt.fit(gt.Record(made.f, made.u, DT)).model
    return made.errors(model)[0] / model.error_estimate


def calibration(ratios):
    low, middle, high = np.quantile(ratios, [0.05, 0.5, 0.95])
    return (
        f"the error is a median {middle:.1f} times the estimate, from {low:.1f} to {high:.1f} "
        f"times in nine of ten, and at most {max(ratios):.0f} times."
    )


def systems(runs):
    rows, ratios = [], []
    for k, name in enumerate(CASES):
        paths = [runs / f"system-{k}-{seed}.json" for seed in range(SEEDS)]
        paths = paths[:1] if name.startswith("16") else paths  # It takes a minute.
        found = np.array(
            [kept(path, lambda s=s, n=name: trial(n, s)) for s, path in enumerate(paths)]
        )
        middle = np.median(found, axis=0)
        poles = span(found[:, 4].astype(int), str)
        rows.append(
            [name, span(found[:, 0]), *map(percent, middle[1:4]), poles, f"{middle[5]:.0f}"]
        )
        ratios += [error / estimate for error, estimate in found[:, :2] if error > 1e-5]
    header = ["case", "kernel error", "estimate", "held out", "baseline", "poles", "seconds"]
    short = [kept(runs / f"short-{k}.json", lambda k=k: short_record(k)) for k in SHORT_SEEDS]
    return (
        f"{table(header, rows)}\n\nOver the {len(ratios)} noisy fits, {calibration(ratios)} Over "
        f"{len(short)} records that hold only 1.5 to 8 cycles of each mode, {calibration(short)}"
    )


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("parts", nargs="*", default=["records", "systems"])
    chosen = arguments.parse_args()
    folder = chosen.runs / "records"
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        if "records" in chosen.parts:
            rows = [row for part in (mirror, three_modes, million) for row in part(folder)]
            publish("benchmarks.md", "records", table(["data", "measured"], rows))
        if "systems" in chosen.parts:
            publish("benchmarks.md", "systems", systems(folder))
