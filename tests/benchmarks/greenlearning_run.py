"""Train with GreenLearning 1.0 for a while, and print its timings as JSON.

    python greenlearning_run.py DATA.mat ADAM_STEPS LBFGS_STEPS

A step is one evaluation of the loss and its gradient under L-BFGS-B, which is how GreenLearning
counts. In 1D the kernel error is taken every 200 steps, against the file's ExactGreen.
"""

import json
import os
import sys
import tempfile
import time
import types
from pathlib import Path

import numpy as np

BEGAN = time.perf_counter()


def main(path, adam_steps, lbfgs_steps):
    # Its plotting module does not import with current Matplotlib, and training does not need it.
    stand_in = types.ModuleType("greenlearning.utils.visualization")
    stand_in.plot_results = stand_in.input_data_slice = None
    sys.modules[stand_in.__name__] = stand_in
    import greenlearning as gl
    from greenlearning.utils.backend import tf

    import greentoolbox as gt

    data = gt.load_dataset(path)
    d = data.dimension
    model = gl.Model(
        gl.matrix_networks([2 * d, 50, 50, 50, 50, 1], "rational", (1, 1)),
        gl.matrix_networks([d, 50, 50, 50, 50, 1], "rational", (1,)),
    )
    model.epochs_adam = adam_steps
    model.idn_u_optimizer.optimizer_kwargs["options"]["maxiter"] = lbfgs_steps
    stamps, curve = [], []

    # L-BFGS-B feeds its weights in, so the kernel is fetched in the same call as the loss.
    run, scored = model.sess.run, d == 1 and data.reference and data.reference.green
    if scored:
        x, y = (np.linspace(data.y.min(), data.y.max(), n + 2)[1:-1] for n in (100, 102))
        points = np.stack(np.meshgrid(x, y, indexing="ij"), -1).reshape(-1, 2)
        probe = model.G_network[0][0].evaluate(tf.constant(points, "float32"))
        exact = data.reference.green(x, y).ravel()

    def watched(fetches, feed_dict=None, **options):
        if scored and feed_dict and stamps and len(stamps) // 200 > len(curve):
            error = np.linalg.norm(run(probe, feed_dict).ravel() - exact) / np.linalg.norm(exact)
            curve.append((time.perf_counter() - BEGAN, float(error)))
        return run(fetches, feed_dict, **options)

    model.sess.run = watched
    model.callback = lambda loss: stamps.append(time.perf_counter())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        model.train(f"{path.parent}/", path.stem)
    step = float(np.median(np.diff(stamps[adam_steps + 1 :])))
    print("\n" + json.dumps({"step": step, "steps": len(stamps), "curve": curve}))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), int(sys.argv[2]), int(sys.argv[3]))
