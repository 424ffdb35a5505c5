"""Draw the manual's pictures of the sample tables: python docs/sample/draw.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import greentoolbox as gt

HERE = Path(__file__).parent


def panels(count):
    return Figure(figsize=(8, 3), layout="constrained").subplots(1, count)


def save(ax, name):
    ax.figure.savefig(HERE.parent / "images" / name, dpi=110)


data = gt.load_dataset(HERE / "rod.csv")
left, right = panels(2)
left.plot(data.y, data.f[:3].T, ".-")
left.set(title="Three forcings", xlabel="y (m)", ylabel="heating f (W/m)")
right.plot(data.x, data.u[:3].T, ".-")
right.set(title="Their responses", xlabel="x (m)", ylabel="temperature u (K)")
save(left, "rod-pairs.png")

model = gt.fit(data).model
x, f, u = np.loadtxt(HERE / "heater.csv", delimiter=",", skiprows=2, unpack=True)
left, right = panels(2)
gt.plot.kernel(model, left)
left.set(title="The learned G (K/W)", xlabel="response at x (m)", ylabel="source at y (m)")
right.plot(x, u, "o", color="0.6", markersize=4, label="true")
right.plot(x, model.solve(f, y=x, x=x), label="predicted")
right.plot(x, model.homogeneous(x), "--", label="heater off")
right.set(title="A new experiment: a heater at 0.35 m", xlabel="x (m)", ylabel="temperature u (K)")
right.legend()
save(left, "rod-model.png")

model = gt.fit(HERE / "shaker.csv", record=True, use={"f": "force", "u": "motion"}).model
hertz, t = np.linspace(0, 15, 1500), 0.01 * np.arange(400)
left, right = panels(2)
left.semilogy(hertz, abs(model.frequency_response(hertz)))
left.set(title="Frequency response", xlabel="frequency (Hz)", ylabel="gain")
right.plot(t, model.impulse_response(t), linewidth=0.8)
right.set(title="Impulse response", xlabel="time (s)", ylabel="G")
save(left, "shaker-model.png")
