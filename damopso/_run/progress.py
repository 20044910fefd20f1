"""The progress bar of a run."""

import sys
from time import monotonic
from typing import Any
lazy import threading

lazy from tqdm import tqdm

lazy from damopso._study.study import Study

_DELAY_SECONDS = 1.0
_REDRAW_SECONDS = 0.1
_NEVER = float("inf")
_SLOW_SECONDS, _SMALL_BUDGET, _EVALUATIONS_BEFORE_POINTING = 0.2, 1000, 3
_POINTER = 'For few, slow evaluations like these, strategy="guided" finds a better front.'
_LAYOUT = "{percentage:3.0f}%|{bar}| {n:,}/{total:,} evaluations [{desc}]"


class Progress:
    """A tqdm bar on standard error: evaluations, time left, front size and failures.

    With ``show=None`` it appears on a terminal or in a notebook once the run has lasted a second.
    Until it appears, tqdm is not even imported.
    """

    def __init__(self, study: Study, show: bool | None, max_time: float | None = None) -> None:
        self._study = study
        self._show = show
        self._max_time = max_time
        self._bar: Any = None
        self._may_point = True
        self._first = study.n_evaluations
        self._started = monotonic()
        self._due = self._started + _DELAY_SECONDS if show is None else _NEVER
        if show:
            self._draw()

    def update(self) -> None:
        """Redraw if it is time to."""
        if monotonic() >= self._due:
            self._draw()

    def close(self) -> None:
        """Leave the bar, if there is one, showing how the run ended."""
        self._due = _NEVER
        if self._bar is not None:
            self._fill(ended=True)
            self._bar.close()
            self._bar = None

    def _draw(self) -> None:
        if self._bar is None:
            if sys.stderr is None or not (self._show or _in_notebook() or _on_terminal()):
                self._due = _NEVER
                return
            self._bar = _open_bar(self._study.swarm.budget, self._first)
        self._fill(ended=False)
        self._point_to_guided()
        self._bar.refresh()
        self._due = monotonic() + _REDRAW_SECONDS

    def _point_to_guided(self) -> None:
        """Say once that another strategy suits a few slow evaluations better."""
        study, done = self._study, self._study.n_evaluations - self._first
        if self._may_point and done >= _EVALUATIONS_BEFORE_POINTING:
            self._may_point = False
            slow = (monotonic() - self._started) / done >= _SLOW_SECONDS
            if (
                slow
                and study.swarm.budget <= _SMALL_BUDGET
                and not study.settings.strategy.uses_model
            ):
                self._bar.write(_POINTER, file=sys.stderr)

    def _fill(self, ended: bool) -> None:
        swarm, bar = self._study.swarm, self._bar
        bar.total = swarm.budget
        bar.n = self._study.n_evaluations
        elapsed = monotonic() - self._started
        time = bar.format_interval(elapsed)
        if not ended:
            # Evaluations from before a resume took none of this time.
            done = bar.n - self._first
            left = elapsed * (bar.total - bar.n) / done if done > 0 else _NEVER
            if self._max_time is not None:
                left = min(left, max(self._max_time - elapsed, 0.0))
            time += f", {'?' if left == _NEVER else bar.format_interval(left)} left"
        bar.desc = f"{time}, front {swarm.archive_count:,}, failed {swarm.n_failed:,}"


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except AttributeError, ValueError:  # A stand-in for the stream, or a closed one.
        return False


def _in_notebook() -> bool:
    get_shell = getattr(sys.modules.get("IPython"), "get_ipython", None)
    return get_shell is not None and getattr(get_shell(), "kernel", None) is not None


def _open_bar(total: int, initial: int) -> Any:
    # Text works in every notebook, where tqdm's widget needs ipywidgets and a front end for it.
    class Bar(tqdm):  # type: ignore[type-arg, misc, unused-ignore]
        monitor_interval = 0  # tqdm's monitor thread would outlive the run.

    if not hasattr(tqdm, "_lock"):
        # The default lock comes from multiprocessing, and can start a helper process.
        Bar.set_lock(threading.RLock())
    return Bar(
        total=total,
        initial=initial,
        file=sys.stderr,
        bar_format=_LAYOUT,
        dynamic_ncols=_on_terminal(),
        desc="starting",
    )
