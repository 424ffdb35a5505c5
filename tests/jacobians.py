"""An equation's Jacobian against differences of its residual."""

from dataclasses import replace

import numpy as np

from greentoolbox.forms.equation.candidate import Misfit, Sketch
from greentoolbox.forms.equation.pairs import Bench, Scaled
from greentoolbox.learn.weighting import Weighting
from greentoolbox.networks.rational import Architecture, Network


def derivatives(task, grid, equation, angle):
    """Both, along three random steps, with every kind of term fitted and the walls at an angle."""
    rng, data = np.random.default_rng(0), Scaled(task)
    architecture = Architecture((data.frame.space, 3, 1))
    network = Network(architecture, architecture.start(1.0, rng)[0])
    active = equation.active.copy()
    active[1:, 0], active[3, 1] = True, True
    equation = replace(equation, active=active, networks={0: network, 4: network})
    equation.polynomials[equation.angles, 0] = angle
    bench = Bench(data, grid)
    misfit = Misfit(bench, Sketch.of(bench, Weighting(task), equation, 0, False), equation)
    weights = equation.weights
    jacobian = misfit.jacobian(weights, active)
    for step in 1e-6 * rng.normal(size=(3, len(weights))):
        yield (
            jacobian @ step,
            (misfit.residual(weights + step) - misfit.residual(weights - step)) / 2,
        )
