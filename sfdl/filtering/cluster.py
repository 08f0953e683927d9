"""Filter gathers on Dask distributed, in order and through a bounded window."""

import json
import logging
import os
import re
import signal
import tempfile
import time
import uuid
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from sfdl.errors import SfdlError, import_extra
from sfdl.filtering.cores import usable_cores
from sfdl.filtering.jobs import Job, load, perform
from sfdl.filtering.subtraction import Filtered, Subtraction
from sfdl.pipeline.runner import Method

logger = logging.getLogger(__name__)

_JOBS_PER_THREAD = 2
# A batch job often starts its scheduler on the line before, and that takes some seconds.
_SCHEDULER_FILE_SECONDS = 20
_ADDRESS = re.compile(r"\w+://.*|[^/]*:\d+")


class Cluster:
    """The workers of a `distributed.Client`. Dask repeats the jobs of a worker that dies."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self._shares_storage = True

    def filter(
        self, jobs: Iterator[Job], subtraction: Subtraction, estimator: Method
    ) -> Iterator[Filtered]:
        """Every job's results, in order."""
        distributed = import_extra("distributed", "cluster")
        try:
            yield from self._filter(jobs, subtraction, estimator)
        except distributed.KilledWorker as error:
            raise SfdlError(
                "several Dask workers in turn died on one gather; read their logs, and raise "
                "their memory limit"
            ) from error
        except (CancelledError, distributed.comm.CommClosedError) as error:
            raise _lost_scheduler() from error
        except Exception as error:
            if self.client.status != "running":
                raise _lost_scheduler() from error
            raise

    def _filter(
        self, jobs: Iterator[Job], subtraction: Subtraction, estimator: Method
    ) -> Iterator[Filtered]:
        if not self.client.nthreads():
            logger.info(
                "waiting for the scheduler to get a worker; check that one has been started"
            )
        # As a task's result, unlike scattered data, it is sent once and outlives any worker.
        shared = self.client.submit(_unwrap, _Opaque(estimator), key=_new_key("model"))
        window: deque[tuple[Job, Any]] = deque()

        def submit(job: Job) -> Any:
            sent = job if self._shares_storage else load(job)
            if sent is None:
                raise SfdlError("the input file changed during the run; run again")
            return self.client.submit(
                _perform, _Opaque((sent, subtraction)), shared, key=_new_key("denoise")
            )

        def oldest() -> list[Filtered]:
            job, future = window.popleft()
            while (results := future.result()) is None:
                if self._shares_storage:
                    logger.info(
                        "a worker cannot read the input file, so its traces will be sent, which is "
                        "slower; a shared disk avoids that"
                    )
                self._shares_storage = False
                future = submit(job)
            return list(results)

        for job in jobs:
            window.append((job, submit(job)))
            while len(window) > _JOBS_PER_THREAD * max(sum(self.client.nthreads().values()), 1):
                yield from oldest()
        while window:
            yield from oldest()


@contextmanager
def open_cluster(scheduler: str | None = None, workers: int | None = None) -> Iterator[Cluster]:
    """Connect to a scheduler's address or file, or start `workers` processes on loopback."""
    distributed, dask = (import_extra(name, "cluster") for name in ("distributed", "dask"))
    with ExitStack() as stack:
        # A job from a pipe holds its gather, which Dask would take for a mistake.
        quiet = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
        stack.enter_context(dask.config.set(quiet))
        stack.enter_context(_silenced("distributed", "tornado", "asyncio"))
        if scheduler is None:
            address = _start_workers(workers or 1, stack, distributed, dask)
        elif _ADDRESS.fullmatch(scheduler) and not Path(scheduler).is_file():
            address = scheduler
        else:
            address = _address_in(Path(scheduler))
        try:
            client = distributed.Client(address, set_as_default=False)
        except (OSError, ValueError, KeyError) as error:
            raise SfdlError(
                f"cannot reach a Dask scheduler at {address}; check that it is running, and that "
                "scheduler= is its tcp://host:port or the scheduler file of this run"
            ) from error
        stack.callback(client.close)
        yield Cluster(client)


def _address_in(file: Path) -> str:
    """The address in a scheduler file, which the scheduler may still have to write."""
    for waited in range(_SCHEDULER_FILE_SECONDS + 1):
        if waited == 1:
            logger.info(
                "waiting up to %d s for a scheduler to write %s", _SCHEDULER_FILE_SECONDS, file
            )
        time.sleep(1 if waited else 0)
        with suppress(OSError, ValueError, KeyError, TypeError):
            return str(json.loads(file.read_bytes())["address"])
    fault = "holds no scheduler's address" if file.exists() else "is not there"
    raise SfdlError(
        f"the scheduler file {file} {fault}; start `dask scheduler --scheduler-file {file}` "
        "first, or give scheduler=tcp://host:port"
    )


def _start_workers(count: int, stack: ExitStack, distributed: Any, dask: Any) -> Any:
    """A local cluster whose workers share out the cores that this process may use."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    # Dask knows the older kind of container quota, but no batch system's grant.
    granted = min(usable_cores(), import_extra("dask.system", "cluster").CPU_COUNT)
    cores = int(asked) if asked.isdecimal() else granted
    threads = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS"), max(cores // count, 1))
    scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="sfdl-"))
    settings = {"distributed.nanny.pre-spawn-environ": threads, "temporary-directory": scratch}
    stack.enter_context(dask.config.set(settings))
    with _children_deaf_to_interrupts():
        cluster = distributed.LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        return stack.enter_context(cluster)


@contextmanager
def _children_deaf_to_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process of a job, and each worker would print a traceback."""
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Started later, it would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """Dask logs, with tracebacks, failures that it recovers from or that we put in one line."""
    levels = {name: logging.getLogger(name).level for name in names}
    for name in names:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for name, level in levels.items():
            logging.getLogger(name).setLevel(level)


class _Opaque:
    """Keeps Dask from taking an argument apart in search of other tasks."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(wrapped: _Opaque) -> Any:
    return wrapped.value


def _perform(wrapped: _Opaque, estimator: Method) -> list[Filtered] | None:
    job, subtraction = wrapped.value
    return perform(job, subtraction, estimator)


def _new_key(name: str) -> str:
    return f"{name}-{uuid.uuid4().hex}"


def _lost_scheduler() -> SfdlError:
    return SfdlError("the Dask scheduler went away; restart it (checkpoint= saves finished work)")
