"""The errors for a file that cannot be read as it stands."""


class InputError(ValueError):
    """A file from the user is wrong; the message says where."""


class SheetChoiceError(InputError):
    """Several sheets of a workbook would do. The caller knows how the user can choose."""


class DecimalMarkError(InputError):
    """A number depends on which mark is the decimal one. The caller knows how to say which."""


class MixedScaleError(InputError):
    """A column's numbers are not all on one scale, so that none of them is sure."""
