"""The kinds of variable, a file each. Stored pickles name this module."""

from damopso._variables.base import Variable
from damopso._variables.choice import Choice
from damopso._variables.integer import Integer
from damopso._variables.permutation import Permutation
from damopso._variables.real import Real

__all__ = ["KINDS", "Choice", "Integer", "Permutation", "Real", "Variable"]

KINDS: dict[str, type[Variable]] = {
    each.kind: each for each in (Real, Integer, Choice, Permutation)
}
