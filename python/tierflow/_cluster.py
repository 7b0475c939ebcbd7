"""Work on a Dask cluster. This is the only module that imports Dask."""

from __future__ import annotations

import pickle
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeVar

from distributed import Client, WorkerPlugin, as_completed, get_worker

from . import _core, _jobs

if TYPE_CHECKING:
    from ._model import Model

T = TypeVar("T")

# Sending fails if a worker dies during it.
ATTEMPTS = 3


class Shared(WorkerPlugin):  # type: ignore[misc]
    """A value that every worker is sent once.

    The scheduler keeps a plugin, and gives it to workers that join or are restarted. So a task needs nothing that
    dies with a worker, and Dask may run it again anywhere.
    """

    def __init__(self, value: object) -> None:
        self._pickled = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)

    def setup(self, worker: object) -> None:
        self._lock = threading.RLock()
        self._made: dict[str, Any] = {}
        self._is_wanted = True

    def teardown(self, worker: object) -> None:
        self._is_wanted = False

    def check(self, _progress: object) -> None:
        """As a `progress` function, it ends work that nobody waits for."""
        if not self._is_wanted:
            raise _core.TierflowError("the work was cancelled")

    def once(self, name: str, make: Callable[[], T]) -> T:
        with self._lock:
            if name not in self._made:
                self._made[name] = make()
            made: T = self._made[name]
            return made

    def value(self) -> Any:  # noqa: ANN401
        return self.once("value", lambda: pickle.loads(self._pickled))


@contextmanager
def sharing(client: Client, value: object) -> Iterator[str]:
    """Gives the name under which the workers have the value."""
    name, plugin = f"tierflow-{uuid.uuid4().hex}", Shared(value)
    try:
        for attempt in range(1, ATTEMPTS + 1):
            try:
                client.register_plugin(plugin, name=name)
                break
            except OSError:
                if attempt == ATTEMPTS:
                    raise
        yield name
    finally:
        # A cluster that has gone must not hide the result, or the error.
        with suppress(Exception):
            client.unregister_worker_plugin(name)


def _call(name: str, work: Callable[..., T], *arguments: object) -> T:
    shared = get_worker().plugins[name]
    return work(shared.value(), *arguments, shared.check)


def each(
    client: Client, value: object, work: Callable[..., T], tasks: Sequence[tuple[object, ...]]
) -> Generator[tuple[int, T | Exception], None, None]:
    """Runs `work(value, *task, progress)` for each task, and gives its number and result as soon as it ends."""
    with sharing(client, value) as name:
        futures = {}
        for at, task in enumerate(tasks):
            futures[client.submit(_call, name, work, *task, key=f"{name}-{at}")] = at
        try:
            for future in as_completed(futures, loop=client.loop):
                try:
                    found = future.result()
                except Exception as error:  # noqa: BLE001
                    found = error
                yield futures.pop(future), found
        finally:
            with suppress(Exception):
                client.cancel(list(futures))


def _load(name: str, costs: bytes | None, part: int, parts: int) -> bytearray:
    """Without costs, it only does the preprocessing."""
    worker = get_worker()
    shared, threads = worker.plugins[name], worker.state.nthreads
    prepared: _core.Part = shared.once(
        "part", lambda: _jobs.run(_core.Part.prepare(shared.value()._study, threads))
    )
    return bytearray() if costs is None else _jobs.run(prepared.load(costs, part, parts, threads))


@contextmanager
def spreading(client: Client, model: Model) -> Iterator[_jobs.Load]:
    """Gives the function that makes the parts of a loading.

    There is a part for each worker at the start, whoever does it later, so the sum keeps its order.
    """
    parts, loadings = max(len(client.nthreads()), 1), 0

    def submit(costs: bytes | None) -> list[Any]:
        workers = sorted(client.nthreads())
        places = [{"workers": [address], "allow_other_workers": True} for address in workers] or [{}]
        key = f"tierflow-load-{uuid.uuid4().hex}"
        return [
            client.submit(_load, name, costs, part, parts, key=f"{key}-{part}", **places[part % len(places)])
            for part in range(parts)
        ]

    def load(costs: bytearray) -> list[bytearray]:
        nonlocal loadings
        loadings += 1
        return list(client.gather(submit(bytes(costs))))

    with sharing(client, model) as name:
        preparing = submit(None)  # Meanwhile this process does its own preprocessing.
        yield load
        del preparing
    if not loadings:
        _jobs.warn(
            "the client was not used: only a model with gamma above 0 wherever costs vary can be spread"
        )
