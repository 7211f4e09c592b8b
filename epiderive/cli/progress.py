"""Says which step is running, once it has run for long enough that the user would wonder."""

from __future__ import annotations

import sys
import threading
import time


class Progress:
    """A context to call with each step's name. A terminal gets one redrawn line; a log, a line per slow step."""

    def __init__(self, patience: float | None = None) -> None:
        self._terminal = sys.stderr.isatty()
        self._patience = (0.5 if self._terminal else 3.0) if patience is None else patience
        self._step = ("", time.monotonic())
        self._shown = ""
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __call__(self, step: str) -> None:
        self._step = (step.replace("_", " "), time.monotonic())
        # Not sooner: the analysis can fork its worker only while this process has a single thread.
        if self._watcher.ident is None:
            self._watcher.start()

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._watcher.ident is not None:
            self._watcher.join()
        if self._terminal and self._shown:
            print("\r" + " " * len(self._shown), end="\r", file=sys.stderr, flush=True)

    def _watch(self) -> None:
        while not self._done.wait(0.2):
            step, started = self._step
            seconds = time.monotonic() - started
            if self._terminal and (self._shown or seconds >= self._patience):
                self._shown = f"Working: {step} ({seconds:.0f} s)".ljust(len(self._shown))
                print("\r" + self._shown, end="", file=sys.stderr, flush=True)
            elif not self._terminal and seconds >= self._patience and step != self._shown:
                self._shown = step
                print(f"Working: {step}", file=sys.stderr, flush=True)
