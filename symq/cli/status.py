"""A line on the terminal that tells how long work is getting on."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

from symq import progress

_PATIENCE, _INTERVAL = 1.5, 0.2  # seconds
_lock = threading.Lock()
_shown = [0]  # characters


@contextlib.contextmanager
def status_line() -> Iterator[None]:
    start, is_over = time.monotonic(), threading.Event()

    def keep_showing() -> None:
        while not is_over.wait(_INTERVAL):
            if (seconds := time.monotonic() - start) > _PATIENCE:
                with _lock:
                    _write("" if is_over.is_set() else f"{progress.status() or 'working'} ({seconds:.0f} s)"[:78])

    if sys.stderr.isatty():
        threading.Thread(target=keep_showing, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
        with without_status():
            pass


@contextlib.contextmanager
def without_status() -> Iterator[None]:
    with _lock:
        _write("")
        yield


def _write(line: str) -> None:
    if line or _shown[0]:
        print(f"\r{line:<{_shown[0]}}\r", end="", file=sys.stderr, flush=True)
        _shown[0] = len(line)
