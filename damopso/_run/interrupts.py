"""Holding Ctrl-C back for the moments in which it would leave a run half updated."""

from types import FrameType
from typing import Any
lazy import signal
lazy import threading


class Interrupts:
    """Once installed, Ctrl-C inside a ``with`` block takes effect at the end of the block.

    A second Ctrl-C takes effect at once. The program's own handler is the one that is called, so
    whatever Ctrl-C meant before the run, it means during it.
    """

    __slots__ = ("_caught", "_depth", "_handler")

    def __init__(self) -> None:
        self._handler: Any = None
        self._depth = 0
        self._caught = 0  # the signal that waits

    def install(self) -> None:
        if threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if callable(handler):
                self._handler = handler
                signal.signal(signal.SIGINT, self._receive)

    def uninstall(self) -> None:
        if self._handler is None:
            return
        # The objective may have set a handler of its own meanwhile, which then stays.
        if signal.getsignal(signal.SIGINT) == self._receive:
            signal.signal(signal.SIGINT, self._handler)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        self._caught = number if self._depth > 0 and not self._caught else 0
        if not self._caught:
            self._handler(number, frame)

    def __enter__(self) -> None:
        self._depth += 1

    def __exit__(self, *exception: object) -> None:
        self._depth -= 1
        if self._caught and not self._depth:
            number, self._caught = self._caught, 0
            self._handler(number, None)
