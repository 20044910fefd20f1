"""The errors and warnings that a program may want to catch."""


class CheckpointError(ValueError):
    """A checkpoint was refused: it is damaged, newer, foreign, another problem's, or in use.

    The message gives the cause, and the file is left as it was.

    Examples
    --------
    >>> import pathlib, tempfile, damopso
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "notes.npz")
    ...     _ = path.write_text("not a checkpoint")
    ...     try:
    ...         damopso.Optimizer.load(path)
    ...     except damopso.CheckpointError:
    ...         print("refused")
    refused
    """


class ObjectiveChangedError(CheckpointError):
    """The objective, a constraint or a rule no longer agrees with a study's stored results.

    Attributes
    ----------
    difference : str
        What was found to differ.
    """

    def __init__(self, difference: str) -> None:
        super().__init__(difference)
        self.difference = difference

    def __str__(self) -> str:
        return (
            f"The problem has changed since its results were stored: {self.difference}. Undo the "
            "change to resume. To restart from the old designs, pass "
            "x0=Optimizer.load(path).result().params to a new run with another checkpoint path."
        )


class AllFailedError(RuntimeError):
    """Every early evaluation failed, so the run stopped rather than spend its budget.

    The message gives the first cause. If that was an exception, it is ``__cause__``.

    Examples
    --------
    >>> import damopso
    >>> try:
    ...     damopso.minimize(lambda x: 1 / 0, [(0, 1)], on_error="skip")
    ... except damopso.AllFailedError as error:
    ...     print(repr(error.__cause__))
    ZeroDivisionError('division by zero')
    """


class InfeasibleWarning(UserWarning):
    """No design met the constraints, so the result holds the least violating ones."""


class FailedEvaluationWarning(UserWarning):
    """Some evaluations of a run failed; the message gives their count and the first cause."""


class PenaltyWarning(UserWarning):
    """An objective returns a huge constant for some designs, which probably marks a failure."""
