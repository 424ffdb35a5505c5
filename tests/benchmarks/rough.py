"""Spoiled and awkward measurements: the median kernel error of three seeds, against its target."""

import statistics
from dataclasses import replace

import numpy as np
from harness import SHARED, kept, parser, percent, publish, table

import greentoolbox as gt

NETWORK = {"form": "network"}
# file in hard/, what is wrong with it, options, target
CASES = [
    ("outliers", "1% spikes", {}, 0.003),
    ("outliers", "1% spikes", NETWORK, 0.01),
    ("bad_sensors", "a dead and a reversed sensor", {}, 0.003),
    ("bad_sensors", "a dead and a reversed sensor", NETWORK, 0.01),
    ("drifting_zero", "each pair's own zero", {}, 0.003),
    ("drifting_zero", "each pair's own zero", NETWORK, 0.01),
    ("noisy_forcing", "20% noise in f", {}, 0.02),
    ("step_forcing", "forcing in steps", {}, 0.01),
    ("point_loads", "point loads", {"point_loads": True}, 0.001),
    ("helmholtz", "20% multiplicative noise", {}, 0.005),
    ("anisotropic", "1% spikes and 5% noise, in 2D", {}, 0.01),
]


def spoiled(data, seed):
    """With 5% noise, and 1% of the values off by about five times the responses' spread."""
    rng, shape = np.random.default_rng(seed), data.u.shape
    spikes = 5 * rng.normal(size=shape) * (rng.random(shape) < 0.01)
    return replace(data, u=data.u + data.u.std() * (0.05 * rng.normal(size=shape) + spikes))


def fitted(name, seed, options):
    if name == "helmholtz":
        result = gt.run(name, noise=0.2, seed=seed, **options)
        error = result.kernel_error
    else:
        path = SHARED / "hard" / f"{name}.npz"
        data = spoiled(gt.load_dataset(path), seed) if name == "anisotropic" else path
        result, check = gt.fit(data, seed=seed, **options), np.load(path)
        exact = check["check_green"]
        missed = result.model.green(check["check_x"], check["check_y"]) - exact
        error = float(np.sqrt(np.nansum(missed**2) / np.nansum(exact**2)))
    print(f"{name}, seed {seed}: {percent(error)}", flush=True)
    return {"error": error, **{key: result.report[key] for key in ("form", "rejected")}}


def row(runs, name, label, options, target):
    stem = "-".join([name, *map(str, options.values())])
    fits = [
        kept(runs / "rough" / f"{stem}-{seed}.json", lambda seed=seed: fitted(name, seed, options))
        for seed in range(3)
    ]
    errors = [fit["error"] for fit in fits]
    form = "`--form network`" if "form" in options else ", ".join(sorted({f["form"] for f in fits}))
    median = statistics.median(errors)
    spread = f"{percent(min(errors))} to {percent(max(errors))}"
    return [label, form, percent(median), spread, f"{target:.1%}" + ", missed" * (median > target)]


def main(runs):
    if not (SHARED / "hard").exists():
        raise SystemExit(f"This benchmark reads {SHARED / 'hard'}, which is absent.")
    header = ["data", "form", "median kernel error", "range", "target"]
    publish("rough-data.md", "rough", table(header, [row(runs, *case) for case in CASES]))


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
