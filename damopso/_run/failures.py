"""What a run makes of its failures: the first cause, and when to give up."""

import numpy as np

from damopso._utils.checks import show
from damopso.exceptions import AllFailedError
lazy from damopso._study.study import Study
lazy from damopso.evaluation.failure import Failure
lazy from damopso.evaluation.objective import Job

# How many evaluations may fail before the first success. A fifth of the budget within these ends
# is cheap to lose, and rarely all fails on a function that works on a tenth of its space.
_FEWEST_TRIES, _MOST_TRIES = 10, 100
# A failure at a design that breaks a constraint says little against the function, and the search
# is on its way to better designs, so it counts for this much of a try.
_INFEASIBLE_TRY = 0.1


class Failures:
    """The failures of one run."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._told_before, self._failed_before = study.swarm.n_told, study.swarm.n_failed
        self._first: tuple[int, str, BaseException | None] | None = None
        self.n_infeasible = 0

    def note(self, job: Job, text: str, error: BaseException | None = None) -> None:
        """Remember why the one design of `job` failed, if no earlier design has."""
        # By id, so that the first cause does not depend on which worker was quickest.
        if self._first is None or job.ids[0] < self._first[0]:
            self._first = int(job.ids[0]), f"{text}\nThat was {self._describe(job)}", error

    def to_raise(self, job: Job, failure: Failure) -> BaseException:
        """Return the exception of a failure, with its design noted."""
        failure.error.add_note(
            f"Raised in {self._describe(job)}\n"
            "Pass on_error='skip' to count such an evaluation as failed and go on."
        )
        return failure.error

    @property
    def all_failed(self) -> bool:
        """Whether no success is known, and this run has had its tries."""
        swarm = self._study.swarm
        if swarm.n_told != swarm.n_failed or swarm.archive_count:
            return False
        tries = swarm.n_told - self._told_before
        counted = tries - (1 - _INFEASIBLE_TRY) * self.n_infeasible
        allowed = min(max(swarm.budget // 5, _FEWEST_TRIES), _MOST_TRIES)
        return counted >= allowed or (tries > 0 and swarm.done)

    def all_failed_error(self) -> AllFailedError:
        tries = self._study.swarm.n_told - self._told_before
        error = AllFailedError(
            f"None of the first {tries:,} evaluations succeeded, so the run stopped. If only a "
            "small part of the space works, describe it by rules, or give a design there as x0."
            + self._first_cause()
        )
        if self._first is not None:
            error.__cause__ = self._first[2]
        return error

    def summary(self) -> str | None:
        """Return the text of the one warning about this run's failures, if it had any."""
        swarm = self._study.swarm
        failed, tries = swarm.n_failed - self._failed_before, swarm.n_told - self._told_before
        return (
            f"{failed:,} of {tries:,} evaluations failed.{self._first_cause()}" if failed else None
        )

    def _first_cause(self) -> str:
        # Failures that an earlier run left held come without their causes.
        return "" if self._first is None else f" The first cause: {self._first[1]}"

    def _describe(self, job: Job) -> str:
        """Name a job's design in full precision, so that the user can run it again."""
        if len(job.ids) > 1:
            with np.printoptions(threshold=200, edgeitems=3, floatmode="unique"):
                return f"the {len(job.ids)} evaluations from id {job.ids[0]}, at x =\n{job.x!r}"
        space = self._study.settings.space
        if space.named:
            items = [f"{name!r}: {show(value)}" for name, value in space.params(job.x)[0].items()]
        else:
            items = [repr(value) for value in job.x[0].tolist()]
        if len(items) > 200:
            items[100:-100] = ["..."]
        design = ("{%s}" if space.named else "[%s]") % ", ".join(items)
        return f"evaluation {job.ids[0]}, at x = {design}"
