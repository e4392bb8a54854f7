"""Where the runs of a study are worked out: on this computer's cores, or on a Dask cluster.

A run depends on its arguments alone, and results are handed back in order. So neither the place nor
the loss of a worker can change an answer.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeAlias

from quakeway.compute import CORES, own_threads
from quakeway.errors import InputError
from quakeway.lifecycle.problem import Problem

Workers: TypeAlias = Callable[[Callable[..., Any], Any, Sequence[Any]], Iterator[Any]]
"""Given a function, what all its runs share, and each run's own argument; yields their results."""

_PATIENCE_S = 10


def _run(work: Callable[..., Any], problem: Problem, shared: Any, own: Any) -> Any:
    with own_threads:
        return work(problem, shared, own)


@contextmanager
def workers_for(problem: Problem, scheduler: str | None) -> Iterator[Workers]:
    with _on_cluster(problem, scheduler) if scheduler else _on_threads(problem) as workers:
        yield workers


@contextmanager
def _on_threads(problem: Problem) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(CORES)
    try:
        yield lambda work, shared, runs: pool.map(
            lambda own: _run(work, problem, shared, own), runs
        )
    finally:
        pool.shutdown(cancel_futures=True)


def _unchanged(value: Any) -> Any:
    return value


@contextmanager
def _on_cluster(problem: Problem, address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs the extra 'cluster': in the clone, run pip install '.[cluster]'"
        ) from None

    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at '{address}'; it should be like tcp://host:8786"
        ) from None

    def workers(work: Callable[..., Any], shared: Any, runs: Sequence[Any]) -> Iterator[Any]:
        common = client.submit(_unchanged, shared, pure=False)
        futures = [
            client.submit(_run, work, sent, common, own, pure=False, priority=-turn)
            for turn, own in enumerate(runs)
        ][::-1]
        while futures:
            yield futures.pop().result()

    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _PATIENCE_S)
        except TimeoutError:
            raise InputError(f"the scheduler at '{address}' has no workers") from None
        # As a task, and not scattered: the scheduler can then make it again if its holder dies.
        sent = client.submit(_unchanged, problem, pure=False)
        try:
            yield workers
        except KilledWorker:
            raise InputError(
                f"the workers at '{address}' keep dying; check their memory, and that they have "
                "this version of Quakeway"
            ) from None
