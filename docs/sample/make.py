"""Make the sample tables, which are simulated: python docs/sample/make.py"""

from pathlib import Path

import numpy as np
from scipy import signal

import greentoolbox as gt
from greentoolbox.solvers.spectral import ODE


def write(name, columns, *values):
    header = f"# Simulated by docs/sample/make.py; not a measurement.\n{','.join(columns)}"
    table = np.column_stack(values)
    np.savetxt(Path(__file__).parent / name, table, "%.4f", ",", header=header, comments="")


class Rod(ODE):
    """A rod that loses heat to the air. One end is 2 K above the room, and the other insulated."""

    interval = (0, 0.5)

    def equation(self, x, u):
        return -0.02 * u.diff(2) + 0.5 * u

    def conditions(self, u):
        return [u(0) == 2, u.diff()(0.5) == 0]


def heater(x):
    return 5 * np.exp(-(((x - 0.35) / 0.04) ** 2))


sizes = {"pairs": 30, "sensors": 41, "forcing_points": 41, "length_scale": 0.08}
data = gt.generate(Rod(), noise=0.02, noise_form="additive", **sizes)
x, u = data.x, data.u.copy()
u[:, 17] = 0  # a dead thermometer
write("rod.csv", ["x (m)", *(f"{c}{k + 1}" for c in "fu" for k in range(30))], x, *data.f, *u)
write("heater.csv", ["x (m)", "f", "u"], x, heater(x), Rod().solve(heater, x))

# A structure with modes at 3 Hz and 8 Hz, shaken at random and read with 5% noise.
rng = np.random.default_rng(0)
t, force = 0.01 * np.arange(2000), rng.standard_normal(2000)
modes = [(2 * np.pi * 3, 0.02), (2 * np.pi * 8, 0.01)]
motion = sum(signal.lsim(([w**2], [1, 2 * z * w, w**2]), force, t)[1] for w, z in modes)
motion += 0.05 * motion.std() * rng.standard_normal(2000)
write("shaker.csv", ["time (s)", "force", "motion"], t, force, motion)
