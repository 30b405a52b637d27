"""Ctrl-C and `kill` end a run between records, and in a way that the shell understands."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

SIGPIPE = 13  # on every system that has it
GRACE_S = 2  # for a write to end, when its reader has stalled
_writes: list[list[int]] = []  # the write under way, as the signals that came during it


class Stopped(BaseException):
    """Its argument is the signal. Unlike KeyboardInterrupt, click lets it pass."""


def catch() -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _stop)


def _stop(number: int, frame: object) -> None:
    from threading import Timer

    if not _writes:
        raise Stopped(number)
    _writes[-1].append(number)
    Timer(GRACE_S, os._exit, [128 + number]).start()


@contextmanager
def held_back() -> Iterator[None]:
    _writes.append([])
    try:
        yield
    finally:
        if came := _writes.pop():
            raise Stopped(came[0])


def die_of(number: int) -> NoReturn:
    """A shell stops a loop at Ctrl-C only if the command died of the signal itself."""
    if os.name == "posix":
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    os._exit(128 + number)
