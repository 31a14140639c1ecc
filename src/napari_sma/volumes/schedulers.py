"""Running a job's blocks on Dask: in local threads, or on a cluster."""

import pickle
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any

import dask.threaded

from ..base.checks import InputError
from ..base.limits import free_memory
from ..base.threads import cores, limited
from .slices import Job

Finished = Callable[[dict[int, str | None]], None]

_CONNECT_SECONDS = 10
_BYTES_PER_VALUE = 300  # a slice's peak memory, per sample or pixel, with room to spare


def run_locally(job: Job, blocks: list[range], finished: Finished) -> None:
    """Run the blocks in threads, and call `finished` with what each one returns."""
    size, views = job.settings["size"], job.slices.stack.size("v")
    room = int(free_memory() // (_BYTES_PER_VALUE * size * max(size, views)))
    # Each slice keeps two cores busy by itself.
    threads = max(1, min(cores() // 2, room, len(blocks)))
    # Dask starts with the last name. In order, a cone beam's band slides one way.
    tasks = [(partial(_run, job, block, threads),) for block in reversed(blocks)]
    graph = {f"slices-{index:06}": task for index, task in enumerate(tasks)}
    after_task = (None, None, None, lambda _key, outcome, *_: finished(outcome), None)
    # With a pool of its own, a cancelled run has stopped writing by the time it returns.
    with ThreadPoolExecutor(threads) as pool:
        dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_task])


def connect(scheduler: Any, job: Job, cleanup: ExitStack) -> Any:
    """The client of the cluster at an address, or the client itself, if `job` can be sent."""
    import distributed

    dumps: Any = distributed.protocol.pickle.dumps
    try:
        # Buffers are left out, so that a large array is not copied just for this check.
        dumps(job, buffer_callback=lambda _: None)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"The stack cannot be sent to a cluster ({error}). Open the file with read_stack."
        ) from error
    if isinstance(scheduler, distributed.Client):
        return scheduler
    if not isinstance(scheduler, str):
        raise InputError(f"scheduler must be an address or a Client, not {scheduler!r}.")
    client: Any = distributed.Client
    try:
        return cleanup.enter_context(
            client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Give its address, such as "
            "tcp://HOST:8786, or leave scheduler out to run here."
        ) from error


def run_on_cluster(client: Any, job: Job, blocks: list[range], finished: Finished) -> None:
    """As `run_locally`. Dask gives the blocks of a worker that dies to another."""
    import distributed

    # A task, not scattered data: the job is sent once, yet outlives the worker that holds it.
    name = uuid.uuid4().hex
    shared = client.submit(partial(_itself, job), key=f"job-{name}")
    # In order, so that on each worker a cone beam's band slides one way.
    futures = [
        client.submit(_run_on_worker, shared, b, key=f"slices-{name}-{b.start}", priority=-b.start)
        for b in blocks
    ]
    completed: Any = distributed.as_completed
    try:
        for future in completed(futures, loop=client.loop):
            finished(future.result())
    except distributed.KilledWorker as error:
        raise InputError(
            "Several workers died on the same slices, perhaps for lack of memory. Give them more "
            "memory or fewer threads, and resume."
        ) from error
    finally:
        client.cancel(futures)


def _run(job: Job, block: range, side_by_side: int) -> dict[int, str | None]:
    """Slices use threads of their own, so those that run side by side share out the cores."""
    with limited(max(1, cores() // side_by_side)):
        return job.run(block)


def _run_on_worker(job: Job, block: range) -> dict[int, str | None]:
    import distributed

    return _run(job, block, distributed.get_worker().state.nthreads)


def _itself(job: Job) -> Job:
    return job
