"""Spoiled and awkward measurements: the median kernel error of three seeds."""

import statistics
from dataclasses import replace

import numpy as np
from harness import SHARED, check_error, in_parallel, kept, parser, percent, publish, table

import greentoolbox as gt

NETWORK = {"form": "network"}
# file in hard/, what is wrong with it, options
CASES = [
    ("outliers", "1% spikes", {}),
    ("outliers", "1% spikes", NETWORK),
    ("bad_sensors", "a dead and a reversed sensor", {}),
    ("bad_sensors", "a dead and a reversed sensor", NETWORK),
    ("drifting_zero", "each pair's own zero", {}),
    ("drifting_zero", "each pair's own zero", NETWORK),
    ("noisy_forcing", "20% noise in f", {}),
    ("step_forcing", "forcing in steps", {}),
    ("point_loads", "point loads", {"point_loads": True}),
    ("helmholtz", "20% multiplicative noise", {}),
    ("anisotropic", "1% spikes and 5% noise, in 2D", {}),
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
        result = gt.fit(data, seed=seed, **options)
        error = check_error(result.model, path)["kernel_error"]
    print(f"{name}, seed {seed}: {percent(error)}", flush=True)
    return {"error": error, **{key: result.report[key] for key in ("form", "rejected")}}


def case(runs, name, options, seed):
    stem = "-".join([name, *map(str, options.values()), str(seed)])
    return kept(runs / "rough" / f"{stem}.json", lambda: fitted(name, seed, options))


def row(runs, name, label, options):
    fits = [case(runs, name, options, seed) for seed in range(3)]
    errors = [fit["error"] for fit in fits]
    form = "`--form network`" if "form" in options else ", ".join(sorted({f["form"] for f in fits}))
    median = statistics.median(errors)
    spread = f"{percent(min(errors))} to {percent(max(errors))}"
    return [label, form, percent(median), spread]


def main(runs):
    if not (SHARED / "hard").exists():
        raise SystemExit(f"This benchmark reads {SHARED / 'hard'}, which is absent.")
    in_parallel(case, [(runs, n, options, seed) for seed in range(3) for n, _, options in CASES])
    header = ["data", "form", "median kernel error", "range"]
    publish("benchmarks.md", "rough", table(header, [row(runs, *entry) for entry in CASES]))


if __name__ == "__main__":
    main(parser(__doc__).parse_args().runs)
