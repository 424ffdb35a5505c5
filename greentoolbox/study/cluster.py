"""Running cases on a Dask cluster. Cases and outcomes travel as messages, never as files."""

from collections.abc import Sequence

from greentoolbox import __version__
from greentoolbox.errors import InputError, TrainingError
from greentoolbox.study.plan import Case
from greentoolbox.study.processes import Outcomes
from greentoolbox.study.worker import Outcome, failure, run_case


def run_on_cluster(cases: Sequence[Case], address: str) -> Outcomes:
    """Each case with its outcome, as they finish. Dask reruns those of a worker that is lost."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask. Install the extra named dask, or "
            "pip install 'dask[distributed]', here and on the workers."
        ) from error
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from error
    with client:
        futures = client.map(_run_remotely, cases, version=__version__, pure=False)
        by_future = dict(zip(futures, cases, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise TrainingError(
                        f"The scheduler at {address} was lost. Finished cases are kept: "
                        "run the study again to go on."
                    ) from error
                outcome = failure(f"{type(error).__name__}: {error}")
            # Otherwise Dask would compute it again on losing the worker that holds it.
            future.release()
            yield by_future[future], outcome


def _run_remotely(case: Case, version: str) -> Outcome:
    if version != __version__:
        return failure(f"The worker has greentoolbox {__version__}. Install {version} on it.")
    return run_case(case)
