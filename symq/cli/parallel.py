"""Many jobs on all cores."""

import multiprocessing
import signal
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from symq.progress import counted

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def in_parallel(work: Callable[[Job], Outcome], jobs: Sequence[Job]) -> list[Outcome]:
    with ProcessPoolExecutor(initializer=_leave_ctrl_c_to_the_parent) as pool:
        try:
            futures = [pool.submit(work, job) for job in jobs]
            return [future.result() for future in counted(futures, "file")]
        except KeyboardInterrupt:
            for worker in multiprocessing.active_children():
                worker.kill()
            raise
