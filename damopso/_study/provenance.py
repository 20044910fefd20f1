"""Which functions produced a study's results, so that a later run can tell if they have changed."""

import math
import operator
from typing import Any, NamedTuple

lazy from damopso.evaluation.digest import FULL_LIMITS, DigestLimits, compute_digest

# A function with state, such as a call counter, has one digest before a run and one after it.
_MAX_DIGEST_COUNT = 4


class ReferenceResult(NamedTuple):
    """A successful evaluation, with its objectives and then its constraints as `values`."""

    id: int
    x: list[float]
    values: list[float]


class Provenance(NamedTuple):
    """What identifies the objective and the constraints of the runs so far, and the rules."""

    digests: tuple[str, ...] = ()
    #: The first success of a run; None until there is one.
    reference: ReferenceResult | None = None
    #: Whether some results did not come from these functions, so that the front proves nothing.
    has_other_results: bool = False
    rules_digest: str | None = None
    # These two are not saved.
    #: The last run's objective and constraints, if that run left no digest.
    functions: tuple[Any, ...] = ()
    #: Whether their digest is to be computed when the study is saved.
    is_digest_deferred: bool = False

    def add_reference(self, reference: ReferenceResult) -> Provenance:
        return Provenance(self.digests, reference, *self[2:])

    def defer_digest(self, functions: tuple[Any, ...]) -> Provenance:
        """Return a copy that keeps `functions` themselves, until their digest is needed."""
        return Provenance(*self[:4], functions, True)

    def add_functions(self, functions: tuple[Any, ...], limits: DigestLimits) -> Provenance:
        """Return a copy that accepts `functions` as they are now."""
        if (digest := compute_digest(functions, limits)) is not None:
            digests = tuple(dict.fromkeys((digest, *self.digests)))[:_MAX_DIGEST_COUNT]
            return Provenance(digests, self.reference, self.has_other_results, self.rules_digest)
        return self._replace(functions=functions, is_digest_deferred=limits != FULL_LIMITS)

    def accepts_functions(self, functions: tuple[Any, ...]) -> bool:
        """Return whether `functions` are known to be those that produced the results."""
        if self.functions and all(map(operator.is_, self.functions, functions, strict=True)):
            return True
        return compute_digest(functions, FULL_LIMITS) in self.digests

    def complete_digests(self, rules: tuple[Any, ...]) -> Provenance:
        """Return a copy with the digests that were deferred until the study is saved."""
        provenance = self
        if self.is_digest_deferred:
            provenance = self.add_functions(self.functions, FULL_LIMITS)
        if self.rules_digest is None and any(rule.function for rule in rules):
            provenance = provenance._replace(rules_digest=compute_digest(rules, FULL_LIMITS) or "")
        return provenance

    def to_json(self) -> dict[str, Any]:
        reference = self.reference
        return {
            "digests": list(self.digests),
            "reference": reference and [reference.id, reference.x, reference.values],
            "has_other_results": self.has_other_results,
            "rules_digest": self.rules_digest,
        }

    @classmethod
    def from_json(cls, data: Any) -> Provenance:
        """Invert `to_json`. Raises ValueError for malformed `data`."""
        match data:
            case {
                "digests": [*digests],
                "reference": None | [int(), list(), list()] as reference,
                "has_other_results": bool(has_other_results),
                "rules_digest": None | str() as rules_digest,
            } if all(type(digest) is str for digest in digests):
                numbers = [*reference[1], *reference[2]] if reference else []
                if all(type(number) is float and math.isfinite(number) for number in numbers):
                    result = ReferenceResult(*reference) if reference else None
                    return cls(tuple(digests), result, has_other_results, rules_digest)
        raise ValueError("its provenance is malformed")
