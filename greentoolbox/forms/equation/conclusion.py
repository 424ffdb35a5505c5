"""The kernel of the equation that the search ends with, and how far it can be trusted."""

from dataclasses import replace
from functools import partial

import numpy as np

from greentoolbox.forms.equation.candidate import EquationCandidate
from greentoolbox.forms.equation.judge import GENEROUS, Fitted, Judge
from greentoolbox.forms.equation.kernel import EquationKernel
from greentoolbox.forms.equation.selection import CORRELATED
from greentoolbox.learn import marquardt
from greentoolbox.learn.form import Outcome, size, spread, under_loads
from greentoolbox.learn.lack_of_fit import hidden_misfit
from greentoolbox.learn.trust import FEW_PROBES, PROBES

_HOLDS = 0.01  # the misfit up to which an equation is said to hold
_LOOSE = 5  # times the misfit allowed: networks that leave G this open may hide a wrong equation
_SHRUNK = 1.5  # the decay biases a network, whose error is then this many times its spread


def conclude(best: Fitted, judge: Judge, enough: float, rng: np.random.Generator) -> Outcome:
    """A misfit below `enough` spares the other forms their turns."""
    judge.review(best)
    bench, data, weighting = best.bench, best.bench.data, judge.weighting
    # A wall that ended up held has no derivative, and would pass for one that the data leave open.
    equation = replace(best.equation, active=best.equation.active & ~best.equation.held[:, None])
    candidate = EquationCandidate(bench, weighting, equation, 0).continuing()
    state, sketch, task = candidate.start, candidate.sketch, data.task
    posterior = marquardt.Posterior(candidate.problem(0, state.weights), state)
    draws, loss = posterior.draws(rng), posterior.loss

    # Noise spreads evenly over the sketch's combinations, and misfit gathers in the smooth ones.
    white = judge.white(best)
    (variance, smooth), rest = sketch.parts(loss, white), max(judge.square(best) - white, 0)
    hidden = hidden_misfit(task, weighting.residuals(best.responses)) if white else 0.0
    misfit = float(np.sqrt(max(max(smooth, rest, hidden) - (GENEROUS * best.floor) ** 2, 0)))
    noisy = bool(weighting.noise) and misfit**2 < white
    # Misfit is not independent from value to value. A network's prior allows for that.
    variance += 0 if equation.networks else max(smooth - best.floor**2, 0) / CORRELATED
    draws *= np.sqrt(max(variance * sketch.size / (loss + 1e-300), 1))
    draws *= _SHRUNK if equation.networks else 1
    if not task.point_loads:
        # Another fair interpolant of the forcing would have moved the weights this far.
        shift = posterior.shift(sketch.of_responses(bench.resampled(equation, sketch.mix)))
        draws += np.outer((-1) ** np.arange(len(draws)), shift)
    draws *= candidate.units
    # Errors in the forcing shrink G by about their square, as in any regression.
    bias = float(min(best.floor**2, rest + white))
    units = data.components, data.scales
    form = EquationKernel(
        task.mesh, bench.grid, equation, *units, draws, misfit < _HOLDS, misfit, bias
    )

    probes, settled = task.geometry.probes(FEW_PROBES), misfit < enough
    if settled and equation.networks:
        settled = spread(form, *probes) < _LOOSE * max(enough, best.floor) * size(form, *probes)
    if data.components.real > 1:  # a system's error gathers at the few sources next to a wall
        probes = task.geometry.probes(PROBES)
    integrator = partial(under_loads, form.green) if task.point_loads else form.integrator
    respond = integrator(task.x, task.y)
    if len(task.s):
        respond = task.joined(respond, form.boundary_integrator(task.x, task.s))
    return Outcome(
        form,
        respond,
        best.freedom,
        misfit,
        weighting.weights,
        noisy,
        good_enough=settled,
        discretisation=float(np.hypot(form.discretisation(*probes[:2]), bias)),
        reusable=not len(task.s),
    )
