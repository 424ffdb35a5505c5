"""Every built-in operator with the default preset: the table of errors, and the gallery."""

import statistics
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import ROOT, SHARED, measure, parser, percent, publish, table
from matplotlib.figure import Figure

import greentoolbox as gt


def built_in():
    return [
        name
        for name, cls in gt.operators().items()
        if cls.__module__.startswith("greentoolbox_builtin")
    ]


def reports(runs):
    """Two runs go at once, with one thread each."""
    cases = {name: (runs / "catalogue" / name, "run", name) for name in built_in()}
    damped = "run", "schrodinger-propagator", "--set", "damped=true"
    cases["schrodinger-propagator, the paper's forcing"] = runs / "damped", *damped
    if (mesh := SHARED / "meshes" / "annulus.msh").exists():
        cases["poisson on annulus.msh"] = runs / "annulus", "run", "poisson", "--domain", mesh
    with ThreadPoolExecutor(2) as pool:
        measured = pool.map(lambda case: measure(*case, one_core=True), cases.values())
        return dict(zip(cases, measured, strict=True))


def best_linear_error(model, held_out):
    """Ridge regression of u on f, with the penalty that does best on the held-out pairs."""
    f, u = model.data.f, model.data.u
    fitted = np.setdiff1d(np.arange(len(f)), held_out)
    f, mean = f - f[fitted].mean(axis=0), u[fitted].mean(axis=0)
    left, values, right = np.linalg.svd(f[fitted], full_matrices=False)
    errors = []
    for penalty in values[0] * np.geomspace(1e-8, 1, 81):
        gains = values / (values**2 + penalty**2)
        predicted = mean + (f[held_out] @ right.T * gains) @ left.T @ (u[fitted] - mean)
        missed = np.linalg.norm(predicted - u[held_out], axis=1)
        errors.append(np.mean(missed / np.linalg.norm(u[held_out], axis=1)))
    return min(errors)


def errors(runs):
    results, rows, linear, notes = reports(runs), [], [], []
    for name in built_in():
        operator, report = gt.operator(name), results[name]
        if not operator.linear:
            best = best_linear_error(gt.load(runs / "catalogue" / name), report["held_out_pairs"])
            notes.append([name, percent(report["response_error"]), percent(best)])
        elif operator.domain.dimension == 1 and report["kernel_error"] is not None:
            linear.append(report["kernel_error"])
    for name, report in results.items():
        keys = "kernel_error", "kernel_error_estimate", "homogeneous_error", "response_error"
        cells = [percent(report[key]) for key in keys]
        cells[0] += " †" * report["linearised"]
        rows.append(
            [name, report["form"], *cells, f"{report['cpu']:.0f}", f"{report['memory']:.1f}"]
        )
    header = [
        "operator",
        "form",
        "kernel",
        "estimated",
        "homogeneous",
        "response",
        "CPU seconds",
        "GB",
    ]
    text = (
        f"{table(header, rows)}\n\nOver the {len(linear)} linear operators on an interval, the "
        f"kernel error has median {percent(statistics.median(linear))} and "
        f"worst {percent(max(linear))}.\n\n"
        "† Against the linearised operator, which is not the best linear fit at this size of "
        "forcing. Held-out response errors judge these:\n\n"
        + table(
            ["operator", "greentoolbox", "ridge regression, tuned on the held-out pairs"], notes
        )
    )
    publish("benchmarks.md", "catalogue", text)


def gallery(runs):
    cells = []
    for name in built_in():
        figure = Figure(figsize=(3.4, 2.7), dpi=70, layout="constrained")
        gt.plot.kernel(gt.load(runs / "catalogue" / name), ax=figure.subplots())
        path = ROOT / "docs" / "images" / f"{name}.jpg"
        path.parent.mkdir(exist_ok=True)
        figure.savefig(path, pil_kwargs={"quality": 85})
        cells.append(f"![Learned kernel of {name}](images/{path.name})<br>`{name}`")
    cells += [""] * (-len(cells) % 3)
    publish(
        "gallery.md",
        "gallery",
        table([""] * 3, [cells[k : k + 3] for k in range(0, len(cells), 3)]),
    )


if __name__ == "__main__":
    folder = parser(__doc__).parse_args().runs
    errors(folder)
    gallery(folder)
