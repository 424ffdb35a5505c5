"""Measurements within one fresh process, printed as JSON for speed.py.

python in_process.py later OPERATOR | mixed COUNT | equations COUNT | step | curve FILE
"""

import json
import sys
import time
import timeit
from pathlib import Path

import numpy as np
import psutil

import greentoolbox as gt

# Separable and general networks, a break, a homogeneous solution, and a system.
MIXED = "helmholtz", "laplace", "advection-diffusion", "jump-green", "dawson", "ode-system"


def later(operator):
    """The seconds of eight fast fits, of which all but the first have other sizes."""
    rng, seconds = np.random.default_rng(0), []
    for seed in range(8):
        pairs, sensors, points = (100, 100, 200) + rng.integers(-10, 11, 3) * (seed > 0)
        data = gt.generate(operator, pairs=pairs, sensors=sensors, forcing_points=points, seed=seed)
        began = time.perf_counter()
        gt.fit(data, preset="fast")
        seconds.append(time.perf_counter() - began)
    return seconds


def held():
    """Resident GB, and the number of mappings, which Linux limits to 65,530."""
    status = Path("/proc/self/status").read_text().partition("VmRSS:")[2]
    return int(status.split()[0]) * 1024 / 1e9, Path("/proc/self/maps").read_text().count("\n")


def mixed(count):
    rng, found = np.random.default_rng(0), []
    for seed in range(int(count)):
        pairs, sensors, points = rng.integers((30, 15, 100), (110, 60, 220))
        sizes = {"pairs": pairs, "sensors": sensors, "forcing_points": points}
        gt.run(MIXED[seed % len(MIXED)], preset="fast", steps=5, seed=seed, **sizes)
        found.append(held())
    return found


def equations(count):
    rng, found = np.random.default_rng(0), []
    for seed in range(int(count)):
        pairs, side = rng.integers((20, 12), (40, 17))
        sizes = {"pairs": pairs, "sensors": side**2, "forcing_points": side**2, "length_scale": 0.3}
        gt.run("poisson-square", form="equation", preset="fast", seed=seed, **sizes)
        found.append(held())
    return found


def step():
    """Only products of matrices count: the design times the gradients, and one triangle of JᵀJ."""
    from greentoolbox.forms.network import recipes
    from greentoolbox.forms.network.candidate import NetworkCandidate
    from greentoolbox.forms.network.modes import Pairs
    from greentoolbox.forms.network.survey import survey
    from greentoolbox.learn.progress import Progress
    from greentoolbox.learn.settings import Settings
    from greentoolbox.learn.task import prepare
    from greentoolbox.learn.trial import Goal, Trial
    from greentoolbox.networks import backend
    from greentoolbox.networks.threads import cores

    def rate(a):
        return 2 * 2000**3 / min(timeit.repeat(lambda: np.asarray(a @ a), number=1, repeat=4))

    def measured(name, index):
        task = prepare(gt.generate(name), Settings())
        basis, presets, _ = survey(task)
        recipe = recipes.choose(presets, task.settings, local=False)
        design, rule = recipe.designs[index], basis.rule(task.x, task.y)
        pairs, own = Pairs(rule, rule.moments(task.f), task.u), basis.suited(design.rank > 0, False)
        candidate = NetworkCandidate(task, recipe, design, own, pairs, index)
        trial = Trial("", candidate, Goal(0, 0, 1000, 0), Progress())
        trial.train("", until=25)
        seconds = timeit.timeit(lambda: trial.train("", until=35), number=1) / 10
        size, weights = candidate.problem(0, trial.state.weights).size, len(trial.state.weights)
        work = {"float32": 2 * size * rule.factors.shape[1] * weights, "float64": 0}
        work["float64" if trial.state.double else "float32"] += size * weights**2
        return name, "separable" if design.rank else "general", weights, seconds, work

    with backend.on_device("cpu"):
        makers = {"TensorFlow": backend.tensorflow().ones, "BLAS": np.ones}
        rates = {
            name: {dtype: rate(ones((2000, 2000), dtype)) for dtype in ("float32", "float64")}
            for name, ones in makers.items()
        }
        with cores():
            problems = ("helmholtz", 0), ("helmholtz", 1), ("poisson-square", 0)
            return {"rates": rates, "steps": [measured(*problem) for problem in problems]}


def curve(path):
    """(seconds since the process began, kernel error) at each check of one default fit.

    The weights are only noted on the way, and scored once the fit is over.
    """
    from greentoolbox.learn.trial import Trial
    from greentoolbox.networks import owner

    owner.take_process()
    began, noted, judge = psutil.Process().create_time(), [], Trial._judge

    def noting(trial, responses):
        judge(trial, responses)
        noted.append((time.time() - began, trial, trial.best.weights))

    Trial._judge = noting
    data = gt.load_dataset(path)
    gt.fit(data, form="network")
    x, y = (np.linspace(data.y.min(), data.y.max(), n + 2)[1:-1, None] for n in (100, 102))
    exact, points = data.reference.green(x[:, 0], y[:, 0]).ravel(), []
    for seconds, trial, weights in noted:
        learned = (trial.candidate.kernel(weights).green(x, y) * trial.task.units).ravel()
        points.append((seconds, np.linalg.norm(learned - exact) / np.linalg.norm(exact)))
    return points


if __name__ == "__main__":
    parts = {part.__name__: part for part in (later, mixed, equations, step, curve)}
    print(json.dumps(parts[sys.argv[1]](*sys.argv[2:])))
