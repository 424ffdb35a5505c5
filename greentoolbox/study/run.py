"""Finding a study, running the cases that it still lacks, and writing its results."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from greentoolbox import registry
from greentoolbox.errors import InputError
from greentoolbox.files import atomic, write_text
from greentoolbox.problem.parameters import suggestion
from greentoolbox.study.cluster import run_on_cluster
from greentoolbox.study.figure import draw
from greentoolbox.study.paper import paper_studies
from greentoolbox.study.plan import Study, label
from greentoolbox.study.processes import run_locally
from greentoolbox.study.store import Store
from greentoolbox.study.tables import Results, as_csv, as_markdown
from greentoolbox.study.toml_file import read_study


def find_study(name: str, preset: str | None = None) -> Study:
    """One of the paper's studies, or the one in a TOML file."""
    studies = paper_studies(preset)
    if name in studies:
        return studies[name]
    if Path(name).suffix:
        return read_study(Path(name))
    raise InputError(
        f"There is no study named {name!r}.{suggestion(name, studies)} "
        f"Choose from {', '.join(studies)}, or give a .toml file."
    )


def run_study(
    study: Study, out: Path, *, jobs: int, scheduler: str | None, tell: Callable[[str], None]
) -> Results:
    """Run what `out` does not hold yet, and write the tables and the figure there."""
    rows, store = study.rows(), Store(out)
    cases = {case.key: case for row in rows.values() for case in row}
    outcomes = {key: kept for key, case in cases.items() if (kept := store.finished(case))}
    waiting = [case for key, case in cases.items() if key not in outcomes]
    if scheduler is None:  # A cluster's workers may have plugins that this machine lacks.
        for name in sorted({case.settings["operator"] for case in waiting}):
            registry.find("operator", name, registry.operators())
    # Whole seeds first, so that a study cut short still covers every setting.
    waiting.sort(key=lambda case: case.settings["seed"])
    write_text(out / "cases" / ".writable", "")
    (out / "cases" / ".writable").unlink(missing_ok=True)
    tell(f"{study.name}: {len(outcomes)} of {len(cases)} cases kept, {len(waiting)} to run")

    if waiting:
        jobs = min(jobs, len(waiting))
        runner = run_on_cluster(waiting, scheduler) if scheduler else run_locally(waiting, jobs)
        with closing(runner):
            for case, outcome in runner:
                store.save(case, outcome)
                outcomes[case.key] = outcome
                which = label({name: case.settings.get(name) for name in (*study.sweep, "seed")})
                news = f"failed: {outcome['error']}" if "error" in outcome else "done"
                tell(f"[{len(outcomes)}/{len(cases)}] {which}: {news}")

    results = {values: [outcomes[case.key] for case in row] for values, row in rows.items()}
    write_text(out / "results.csv", as_csv(study, results))
    write_text(out / "table.md", as_markdown(study, results))
    with atomic(out / "figure.png") as temporary:
        draw(study, results).savefig(temporary)
    return results
