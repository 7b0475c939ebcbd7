"""Showing how far long work has come."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

# Work that ends sooner shows nothing.
QUIET_SECONDS = 0.5
REDRAW_SECONDS = 0.1
BAR = 24


@dataclass(frozen=True)
class Progress:
    """What a `progress` function is given: after each step, and ten times a second between them."""

    doing: str
    """Such as `Importing`, `Solving` or `Fitting`."""
    text: str = ""
    """A few words on where it stands."""
    done: float | None = None
    """From 0 to 1, if that is known."""
    seconds: float = 0.0
    iteration: int | None = None
    """Of a solve, like `gap`."""
    gap: float | None = None


Show: TypeAlias = bool | Callable[[Progress], object] | None


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    return sys.stderr is not None and (
        sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    )


class Display:
    """Passes progress to the user's function, or draws it as one line that rewrites itself."""

    def __init__(self, show: Show) -> None:
        self._show = is_watched() if show is None else show
        self._start = time.monotonic()
        self._due = QUIET_SECONDS
        self._width = 0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def update(self, progress: Progress) -> None:
        if callable(self._show):
            self._show(progress)
        elif self._show and progress.seconds >= self._due:
            self._due = progress.seconds + REDRAW_SECONDS
            bar = "" if progress.done is None else f"[{'#' * round(BAR * progress.done):-<{BAR}}]"
            self._draw(
                " ".join(filter(None, [progress.doing, bar, progress.text, f"{progress.seconds:.0f}s"]))
            )

    def clear(self) -> None:
        if self._width:
            self._draw("", "\r")

    def _draw(self, line: str, end: str = "") -> None:
        print(f"\r{line:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(line)
