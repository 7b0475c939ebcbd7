"""Following the extension's work: its progress, its warnings, and Ctrl-C."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from types import FrameType
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from ._core import TierflowError
from ._progress import Display, Progress, Show

if TYPE_CHECKING:
    from ._core import Job

T = TypeVar("T")
R = TypeVar("R")
Load: TypeAlias = Callable[[bytearray], list[bytearray]]

# Python acts on Ctrl-C between two waits.
WAIT_MILLISECONDS = 100

_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class TierflowWarning(UserWarning):
    """Something to look into: what the command line prints after `warning:`."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has stopped a solve, a calibration or a design. `result` is the best that it had found."""

    result: Any


def warn(text: str) -> None:
    """Warns at the line of the user's code that called the package."""
    if (collected := _collected.get()) is not None:
        collected.append(text)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in ("tierflow", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, TierflowWarning, stacklevel=level)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Keeps this thread's warnings in a list. Python's own filters are shared by all threads."""
    token = _collected.set(found := list[str]())
    try:
        yield found
    finally:
        _collected.reset(token)


def run(job: Job[T], show: Show = False) -> T:
    """The result of work that leaves nothing behind, and is therefore abandoned on Ctrl-C."""
    try:
        _follow(job, Display(show))
    finally:
        job.stop()
    return job.result()


def finish(job: Job[T], wrap: Callable[[T], R], show: Show, gap: float = 0.0, load: Load | None = None) -> R:
    """As `run`, but Ctrl-C waits for the work to come to an orderly end. A second one does not."""
    try:
        _follow(job, Display(show), gap, load)
    except KeyboardInterrupt as pressed:
        job.stop()
        interrupted = Interrupted()
        with collecting():
            _follow(job, Display(False))
            try:
                interrupted.result = wrap(job.result())
            except TierflowError:
                raise pressed from None
        raise interrupted from None
    finally:
        job.stop()
    return wrap(job.result())


def write(job: Job[object], show: Show = None) -> None:
    finish(job, lambda _: None, show)


def _follow(job: Job[T], display: Display, goal: float = 0.0, load: Load | None = None) -> None:
    now = Progress("Working")
    try:
        while True:
            kind, text, data = job.next(WAIT_MILLISECONDS) or ("waiting", "", bytearray())
            if kind == "done":
                return
            if kind == "warning":
                display.clear()
                warn(text)
            elif kind == "load" and load:
                job.reply(load(data))
            elif kind == "stage":
                now = Progress(text)
            elif kind == "advance":
                doing, _, text = text.partition("\n")
                now = Progress(doing, text, min(max(memoryview(data).cast("d")[0], 0.0), 1.0))
            elif kind == "iteration":
                now = _solving(*memoryview(data).cast("d"), goal=goal)
            display.update(replace(now, seconds=display.seconds))
    finally:
        display.clear()


def _solving(iteration: float, gap: float, left: float, *, goal: float) -> Progress:
    """The bar fills with the digits of the gap."""
    done = 1.0 if gap <= goal else math.log(gap) / math.log(goal) if 0 < goal < gap < 1 else 0.0
    text = f"iteration {iteration:.0f}, gap {gap:.1e}" + (f", about {left:.0f} s left" if left >= 1 else "")
    return Progress("Solving", text, done, 0.0, int(iteration), gap)
