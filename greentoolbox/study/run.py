"""Finding a study, running the cases that it still lacks, and writing its results."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from greentoolbox import registry
from greentoolbox.errors import InputError
from greentoolbox.files import atomic, write_text
from greentoolbox.problem.parameters import suggestion
from greentoolbox.study.cluster import connected
from greentoolbox.study.figure import draw
from greentoolbox.study.local import run_locally
from greentoolbox.study.paper import paper_studies
from greentoolbox.study.plan import Case, Study, label
from greentoolbox.study.store import Store
from greentoolbox.study.tables import Results, as_csv, as_markdown
from greentoolbox.study.toml_file import read_study
from greentoolbox.study.worker import Outcomes, failure

Runner = Callable[[Sequence[Case], bool], Outcomes]
"""Runs cases, each alone on its machine if the flag is set."""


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
    study: Study,
    out: Path,
    *,
    jobs: int,
    scheduler: str | None,
    patience: float,
    tell: Callable[[str], None],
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

    def which(case: Case) -> str:
        return label({name: case.settings.get(name) for name in (*study.sweep, "seed")})

    with ExitStack() as stack:
        run: Runner = partial(run_locally, jobs=min(jobs, len(waiting)))
        if scheduler and waiting:
            run = stack.enter_context(connected(scheduler, patience, tell)).run
        settled = _settled(run, waiting, lambda case, news: tell(f"{which(case)}: {news}"))
        for case, outcome in stack.enter_context(closing(settled)):
            store.save(case, outcome)
            outcomes[case.key] = outcome
            news = f"failed: {outcome['error']}" if "error" in outcome else "done"
            tell(f"[{len(outcomes)}/{len(cases)}] {which(case)}: {news}")

    results = {values: [outcomes[case.key] for case in row] for values, row in rows.items()}
    write_text(out / "results.csv", as_csv(study, results))
    write_text(out / "table.md", as_markdown(study, results))
    with atomic(out / "figure.png") as temporary:
        draw(study, results).savefig(temporary)
    return results


def _settled(run: Runner, cases: Sequence[Case], tell: Callable[[Case, str], None]) -> Outcomes:
    """Each case's final outcome. A death counts against a case only if it recurs with it alone."""
    for alone in (False, True):
        if not cases:
            return
        suspects = []
        with closing(run(cases, alone)) as outcomes:
            for case, outcome in outcomes:
                if outcome["status"] != "died":
                    yield case, outcome
                elif alone:
                    yield case, failure(f"{outcome['error']} That was its second try, alone.")
                else:
                    suspects.append(case)
                    tell(case, f"{outcome['error']} It will be tried again at the end, alone.")
        cases = suspects
