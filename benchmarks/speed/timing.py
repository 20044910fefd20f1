"""Interleaved timing, and the form in which sections report."""

import dataclasses
import gc
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..isolation import measure_call
from ..markdown import figure, verdict


@dataclasses.dataclass(frozen=True)
class Settings:
    budget: int = 30_000
    rounds: int = 9
    growth_strategy: str = "extended"

    @property
    def process_rounds(self) -> int:
        """A process repeats a quick run many times, so fewer rounds do."""
        return max(1, self.rounds // 3)


@dataclasses.dataclass(frozen=True)
class Ratio:
    """A measured ratio and its target."""

    label: str
    value: float
    least: float | None = None
    most: float | None = None
    aim: float | None = None

    def row(self) -> list[str]:
        target = verdict(self.value, least=self.least, most=self.most)
        return [self.label, figure(self.value), target, verdict(self.value, least=self.aim)]


@dataclasses.dataclass
class Report:
    """A section's Markdown, its ratios, and the seconds to chart by panel and name."""

    paragraphs: list[str] = dataclasses.field(default_factory=list)
    ratios: list[Ratio] = dataclasses.field(default_factory=list)
    bars: dict[str, dict[str, float]] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class Timing:
    seconds: float = math.inf
    rounds: int = 0
    result: Any = None


def race(
    calls: Mapping[str, Callable[..., Any]],
    rounds: int,
    *,
    arguments: Mapping[str, Sequence[Any]] = frozendict(),
    repeats: int = 1,
    patience: float = 6.0,
) -> dict[str, Timing]:
    """Return each call's best time. All take turns, so a busy spell hits them alike.

    A call sits out the rest once it has had two rounds and used `patience` seconds.
    `arguments` holds positional arguments by name. An `Isolated` call is timed in its own process.
    """
    timings = {name: Timing() for name in calls}
    spent = dict.fromkeys(calls, 0.0)
    for _ in range(rounds):
        # Nobody should pay for collecting the garbage of the round before.
        gc.collect()
        for name, call in calls.items():
            timing = timings[name]
            if timing.rounds >= 2 and spent[name] > patience:
                continue
            for _ in range(repeats):
                result, seconds, _ = measure_call(call, *arguments.get(name, ()))
                timing.seconds, timing.result = min(timing.seconds, seconds), result
                spent[name] += seconds
            timing.rounds += 1
    return timings
