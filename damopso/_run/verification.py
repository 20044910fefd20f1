"""Checks that a run's functions still give the stored results, before more are added to them."""

from collections.abc import Callable

import numpy as np
lazy from numpy.typing import NDArray

from damopso._run.ledger import Ledger
from damopso._study.provenance import ReferenceResult
from damopso._utils.phrases import listed
from damopso.evaluation import answers
from damopso.evaluation.objective import Job, Outcome
from damopso.exceptions import ObjectiveChangedError
lazy from damopso._run.options import Options
lazy from damopso._sheets.tables import constraint_names
lazy from damopso._study.front import compute_pooled_variance
lazy from damopso._study.study import Study
lazy from damopso.evaluation.executors import Pool

type _Floats = NDArray[np.float64]

# Of a value's magnitude on the front. Single precision may round differently in another batch.
_RELATIVE_TOLERANCE = 1e-6
# A stored value may differ from the mean of new ones by this many standard deviations. The
# deviation comes from few repeats: with six, an unchanged value fails less than once in 1,000.
_MAX_DEVIATIONS, _MAX_REPEATS = 8.0, 6
_MAX_LISTED_VALUES = 3
_POLL_SECONDS = 0.05


def verify_results(study: Study, options: Options, evaluate: Callable[[Job], Outcome]) -> None:
    """Evaluate one or two stored designs again, and raise `ObjectiveChangedError` if they differ.

    These evaluations are neither recorded nor counted in the budget.
    """
    reference = study.provenance.reference
    assert reference is not None
    x, values, _ = study.swarm.front()
    checker = _ResultChecker(study, options, evaluate, np.vstack([values, reference.values]))
    is_noisy = checker.check_result(reference)
    # The reference is usually far from the front. A noisy front's values are biased by selection.
    if len(x) and not (is_noisy or study.settings.noisy or study.provenance.has_other_results):
        middle = len(x) // 2
        if x[middle].tolist() != reference.x:
            checker.check_result(
                ReferenceResult(reference.id, x[middle].tolist(), values[middle].tolist())
            )


def evaluate_on_pool(pool: Pool, job: Job) -> Outcome:
    """Evaluate one job on an idle pool, and wait for its outcome."""
    pool.submit(job)
    while not (finished := pool.collect(_POLL_SECONDS)):
        pass
    return finished[0][1]


class _ResultChecker:
    """Compares stored results with new ones. `typical_values` give each column its magnitude."""

    def __init__(
        self,
        study: Study,
        options: Options,
        evaluate: Callable[[Job], Outcome],
        typical_values: _Floats,
    ) -> None:
        self._study, self._options, self._evaluate = study, options, evaluate
        self._ledger = Ledger(study, options, None)
        self._magnitudes = np.median(abs(typical_values), axis=0)
        self._known_noise = np.zeros(sum(study.widths))
        if study.settings.noisy:
            self._known_noise = np.sqrt(np.nan_to_num(compute_pooled_variance(study.swarm)))
        self._failure_message = "NaN or infinity"

    def check_result(self, stored: ReferenceResult) -> bool:
        """Raise unless `stored` is reproduced within the noise. Return whether there was noise."""
        job = Job(np.array([stored.id], np.int64), np.array([stored.x]))
        expected = np.array(stored.values)
        tolerance = _RELATIVE_TOLERANCE * np.maximum(abs(expected), self._magnitudes)
        repeats: list[_Floats] = []
        for _ in range(_MAX_REPEATS):
            if (values := self._read_values(job, self._evaluate(job))) is None:
                continue
            repeats.append(values)
            scatter = np.std(repeats, axis=0, ddof=1) if len(repeats) > 1 else 0.0
            noise = np.maximum(scatter, self._known_noise) * np.sqrt(1 + 1 / len(repeats))
            actual, is_noisy = np.mean(repeats, axis=0), noise > tolerance
            differs = abs(actual - expected) > tolerance + _MAX_DEVIATIONS * noise
            if not differs.any():
                return bool(is_noisy.any())
            if len(repeats) > 1 and (differs & ~is_noisy).any() and not self._study.settings.noisy:
                break
        if not repeats:
            raise ObjectiveChangedError(
                f"a design that succeeded before now fails ({self._failure_message})"
            )
        names = [*self._study.objective_names, *constraint_names(*self._study.widths[1:])]
        changes = [
            f"{names[k]} = {actual[k]:.8g} instead of {expected[k]:.8g}"
            for k in np.flatnonzero(differs)[:_MAX_LISTED_VALUES]
        ]
        raise ObjectiveChangedError(f"a stored design now gives {listed(changes)}")

    def _read_values(self, job: Job, outcome: Outcome) -> _Floats | None:
        """Return the values of an outcome, or None for a failed evaluation."""
        if (failure := outcome.failure) is not None:
            if not (self._options.skip or failure.expected):
                raise self._ledger.failures.to_raise(job, failure)
            self._failure_message = failure.message
            return None
        blocks, _, errors = self._ledger.read(1, outcome)
        if not answers.succeeded(blocks):
            return None
        answers.shape_of(blocks, self._study.shape, "fun")
        if errors is not None:
            noise = self._known_noise[: errors.shape[1]]
            np.fmax(noise, errors[0], out=noise)
        return np.array(answers.side_by_side(1, blocks, self._study.widths)[0])
