"""The library inside another program, which it must leave as it was.

Each test has a fresh process: in this one, an earlier fit would have done the harm already.
"""

import os
import subprocess
import sys
import weakref
from importlib.metadata import version

import pytest

import greentoolbox as gt

STATE = """
import gc, locale, logging, os, random, signal, subprocess, sys, threading, tracemalloc, warnings
import numpy as np, threadpoolctl
import greentoolbox as gt

gt.fit, gt.run  # What importing NumPy and SciPy does is not in question.

def state():
    child = "import os; print(sorted(os.environ.items()))"
    ignored = [line for line in open("/proc/self/status") if line.startswith("SigIgn")]
    return {
        "environment": dict(os.environ),
        "a child's environment": subprocess.check_output([sys.executable, "-c", child]),
        "random": (random.getstate(), np.random.get_state()[1].tolist()),
        "warnings": (list(warnings.filters), warnings.showwarning, np.geterr()),
        "logging": (list(logging.root.handlers), logging.root.level),
        "collector": (gc.isenabled(), gc.get_threshold()),
        "signals": ([*map(signal.getsignal, (signal.SIGINT, signal.SIGTERM))], ignored),
        "locale": locale.setlocale(locale.LC_ALL),
        "path": (list(sys.path), os.getcwd(), os.listdir()),
        "threads": (threading.enumerate(), sys.getswitchinterval()),
        "BLAS": [entry["num_threads"] for entry in threadpoolctl.threadpool_info()[:2]],
    }

def changed():
    return [name for name, value in state().items() if value != before[name]]

before = state()
"""

FIRST_FITS = """
from concurrent.futures import ThreadPoolExecutor

def fit(seed):
    return gt.run("advection-diffusion", sensors=30, preset="fast", seed=seed).kernel_error

# Three fits race to start TensorFlow, while this thread watches descriptor 2.
stream = os.fstat(2).st_ino
with ThreadPoolExecutor(3) as pool:
    fits = [pool.submit(fit, seed) for seed in (0, 0, 1)]
    while not all(future.done() for future in fits):
        assert os.fstat(2).st_ino == stream, "descriptor 2 is redirected"
        threading.Event().wait(0.01)
errors = [future.result() for future in fits]
assert max(errors) < 0.01, errors
assert not changed(), changed()

import tensorflow as tf
from tensorflow.keras import layers

assert layers.Dense(2)(tf.ones((1, 3))).shape == (1, 2)
assert tf.config.experimental.tensor_float_32_execution_enabled()

# A fit's arrays are freed when it ends. TensorFlow's many objects make collections rare.
gc.collect(), gc.disable(), tracemalloc.start()
gt.run("advection-diffusion", sensors=30, preset="fast", steps=5)
held = tracemalloc.get_traced_memory()[0]
gc.collect(), gc.enable()
assert held - tracemalloc.get_traced_memory()[0] < 200_000
tracemalloc.stop()

# Fits of other sizes trace nothing new, even in a program that builds graphs.
tf.function = None
tf.compat.v1.disable_eager_execution()
other = gt.run("advection-diffusion", sensors=37, pairs=61, forcing_points=171, preset="fast")
assert other.kernel_error < 0.01
assert not tf.executing_eagerly() and not tf.compat.v1.get_default_graph().get_operations()
"""

MESHING = """
sizes = []
thread = threading.Thread(target=lambda: sizes.append(len(gt.domain("disk").nodes(200))))
thread.start()
thread.join()
assert 180 < sizes[0] < 220
assert not changed(), changed()
signal.raise_signal(signal.SIGPIPE)  # fatal unless it is still ignored
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def run(script, folder):
    environment = {k: v for k, v in os.environ.items() if k != "TF_CPP_MIN_LOG_LEVEL"}
    # A library must leave oneDNN to its caller, and so cannot silence TensorFlow's notice of it.
    environment |= {"OPENBLAS_NUM_THREADS": "2", "TF_ENABLE_ONEDNN_OPTS": "0"}
    command = [sys.executable, "-c", STATE + script]
    done = subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.xfail(version("tensorflow").startswith("2.18."), reason="it logs at every level")
def test_the_first_fits_from_threads_leave_the_process_as_it_was(tmp_path):
    assert run(FIRST_FITS, tmp_path) == (0, "", "")


def test_meshing_from_a_thread_leaves_the_process_as_it_was(tmp_path):
    try:
        import gmsh  # noqa: F401
    except (ImportError, OSError):
        pytest.skip("Gmsh cannot be imported")
    assert run(MESHING, tmp_path) == (0, "", "")


def test_an_operators_factorisations_go_with_it():
    operator = gt.operator("poisson-square")
    solver = weakref.ref(operator._ladder)
    del operator
    assert solver() is None
