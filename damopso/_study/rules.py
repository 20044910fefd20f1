"""Rules: limits on the design alone, which the core meets before anything is evaluated."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
lazy from numpy.typing import NDArray

from damopso._core.base import Constraints, Domain, Flag, get_automatic_tolerance
from damopso._core.optional import Polytope, Rules, Slopes
from damopso._core.swarm import Swarm
from damopso._utils.arrays import convert_array
from damopso._utils.checks import show
from damopso._utils.numerals import half_digit
from damopso.evaluation.constraints import Constraint, Matrix, apply_option_values, linear
from damopso.strategy import Extended
lazy from damopso.space import Space

type _Floats = NDArray[np.float64]


_WALKERS = 16  # Allowed designs that random ones are drawn from.
_RANDOM_TRIES = 64
_SCALE_SAMPLES = 16
# The search for a first allowed design: so many swarms of this budget, within these calls of rules.
_SEARCHES, _SEARCH_BUDGET, _SEARCH_CALLS = 8, 10_000, 200_000
_ROUNDING = 1e-12  # As in the core.
_SECANT_STEPS, _NUDGE = 24, 1e-7
_LARGEST_BASIS = 1_000_000
_STALE_BATCHES = 40  # Without progress, before a swarm that has had a direction gives up.
# Projected designs crowd one side of a region, so they are drawn anew around their own centre.
_SPREADS, _SPREAD_WALKERS, _MOST_SPREAD_VARIABLES = 4, 64, 100
_FEW = 16  # Values that plain Python checks faster than NumPy.
_FAR = 1e300
# Digits explain at most this share of a variable's range: 0.3 is a number of its own, and not 1/3.
_MOST_ROUNDING, _PROBE, _ON_LIMIT = 0.01, 1e-4, 1e-6


class Miss(NamedTuple):
    """How a design breaks a rule."""

    #: 0 if the rule only says yes or no.
    size: float
    #: The rule is an equality, and is missed by about as much as weighing out explains.
    is_near: bool


def rule_to_json(rule: Constraint) -> dict[str, Any]:
    """Describe a rule. Of a function only the name is kept."""
    if (matrix := rule.matrix or rule.option_matrix) is None:
        return {"name": rule.name}
    ends = {"low": list(map(repr, rule.low.tolist())), "high": list(map(repr, rule.high.tolist()))}
    data = {"name": rule.name, "matrix": [part.tolist() for part in matrix], **ends}
    return data if rule.option_matrix is None else data | {"option_values": True}


def rule_from_json(data: Any, space: Space) -> Constraint:
    """Invert `rule_to_json`. A function comes back as a rule without one."""
    match data:
        case {"name": str(name), "matrix": [starts, columns, weights], "low": low, "high": high}:
            matrix = Matrix(
                np.array(starts, np.int64), np.array(columns, np.int64), np.array(weights, float)
            )
            if (
                all(part.ndim == 1 for part in matrix)
                and len(columns) == len(weights)
                and starts[:1] + starts[-1:] == [0, len(columns)]
                and (np.diff(matrix.starts) >= 0).all()
                and ((matrix.columns >= 0) & (matrix.columns < len(space))).all()
                and np.isfinite(matrix.weights).all()
            ):
                rule = linear(name, matrix, list(map(float, low)), list(map(float, high)))
                return apply_option_values(rule, space) if data.get("option_values") else rule
        case {"name": str(name)} if len(data) == 1:
            return Constraint(name)
    raise ValueError(f"not a saved rule: {show(data)}")


def kept_feasible(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Return, as rules, those values of a run's constraints that have ``keep_feasible``."""
    rules = []
    for each in constraints:
        if each.keep_feasible.any():
            low = np.where(each.keep_feasible, each.low, -np.inf)
            rules.append(
                Constraint(each.name, low, np.where(each.keep_feasible, each.high, np.inf))
            )
            rules[-1].function, rules[-1].matrix = each.function, each.matrix
    return rules


class Region:
    """The designs that some rules allow. `wanted` are linear constraints to meet where possible.

    `tolerance` is that of the equalities, or None to follow each rule's scale.
    """

    def __init__(
        self,
        space: Space,
        rules: Sequence[Constraint],
        tolerance: float | None,
        wanted: Sequence[Constraint] = (),
    ) -> None:
        self._space = space
        self._rules = rules
        self._tolerance = tolerance
        self._automatic_tolerances: dict[Constraint, float] = {}
        # A candidate cannot be moved onto a limit, so there every rule is only tested.
        self._linear = [rule for rule in rules if rule.matrix is not None and not space.library]
        self._functions = [rule for rule in rules if rule.matrix is None or space.library]
        self._wanted = [] if space.library else list(wanted)
        self._n_calls = 0
        # The core meets linear equalities, so they matter here only beside those of functions.
        self._equalities = [rule for rule in rules if (rule.low == rule.high).any()]
        if space.library or all(rule.matrix is not None for rule in self._equalities):
            self._equalities = []
        #: The functions whose equalities a design can be moved onto, and the other functions.
        self.followed = [r for r in self._equalities if r.matrix is None and not space.is_discrete]
        self.tested = [rule for rule in self._functions if rule not in self.followed]
        self.has_linear = bool(self._linear or self._wanted)

    def broken(self, x: _Floats) -> list[str]:
        """Name the rules that a design breaks."""
        return list(dict.fromkeys(rule.name for rule in self._rules if self._excess(rule, x)))

    def compute_violation(self, x: _Floats) -> float:
        """Return the sum of the amounts by which a design breaks the rules."""
        return sum(self._excess(rule, x) for rule in self._rules)

    def misses(self, x: _Floats) -> dict[str, Miss]:
        """By name, the rules that a design which was run breaks by more than its digits explain.

        A linear equality has the tolerance too, which the core's own designs never need.
        """
        found = {}
        for rule in self._rules:
            if not (excess := self._excess(rule, x)):
                continue
            values = self._values(rule, x)[0]
            with np.errstate(invalid="ignore"):
                gaps = abs(values - np.clip(values, rule.low, rule.high))
            is_equality = bool(((gaps == 0) | (rule.low == rule.high)).all())
            if is_equality and gaps.max() <= self._get_tolerance(rule):
                continue
            by_digit, by_range = self._sensitivity(rule, x, excess)
            # What lies on the limit of a strict inequality was not rounded onto it.
            is_on_limit = not is_equality and excess < _ON_LIMIT * by_range
            if is_on_limit or excess >= by_digit * (1 - _ON_LIMIT):
                is_sized = (by_range > 0 or rule.matrix is not None) and not is_on_limit
                found[rule.name] = Miss(excess * is_sized, is_equality and excess < by_range)
        return found

    def _get_tolerance(self, rule: Constraint) -> float:
        """Return the tolerance of a rule's equalities; an automatic one is their smallest."""
        if self._tolerance is not None:
            return self._tolerance
        if rule not in self._automatic_tolerances:
            self._automatic_tolerances[rule] = get_automatic_tolerance(self._get_scales(rule)).min()
        return self._automatic_tolerances[rule]

    def _get_scales(self, rule: Constraint) -> _Floats:
        """Return each equality's right-hand side or, if that is 0, its size at random designs."""
        is_equality = rule.low == rule.high
        if rule.low[is_equality].all():
            return np.where(is_equality, rule.low, 0.0)
        designs = self._scratch_swarm(_SCALE_SAMPLES, np.random.SFC64(0)).ask(_SCALE_SAMPLES)[1]
        values = np.array([self._values(rule, x)[0] for x in designs])
        sizes = np.where(np.isfinite(values), abs(values), 0.0).max(axis=0)
        return np.where(is_equality, np.where(rule.low == 0, sizes, rule.low), 0.0)

    def _sensitivity(self, rule: Constraint, x: _Floats, excess: float) -> tuple[float, float]:
        """How far a rule's excess can move with the last digit of `x`, and with a small change.

        The last digit is that of the longest number that the rule depends on, since a spreadsheet
        drops zeros at the end. A value of 0 is exact.
        """
        space, slopes = self._space, {}
        extents = _MOST_ROUNDING * (space.high - space.low)
        # A function is never asked about a value between two steps.
        is_real = np.array([options is None for options in space.options])
        is_free = ~space.has(Flag.DISCRETE) if rule.matrix is None else is_real
        is_free = is_free & (extents > 0) & space.active(x[None])[0]
        for j in np.flatnonzero(is_free).tolist() if not space.library else ():
            moved, slope = x.copy(), 0.0
            for step in _PROBE * extents[j], -_PROBE * extents[j]:
                moved[j] = min(max(x[j] + step, space.low[j]), space.high[j])
                if moved[j] != x[j] and (other := self._excess(rule, moved)):
                    slope = max(slope, abs((other - excess) / (moved[j] - x[j])))
            if 0 < slope < _FAR:
                slopes[j] = slope
        half = min((half_digit(x[j]) for j in slopes if x[j]), default=0.0)
        by_digit = sum(slope * min(half, extents[j]) for j, slope in slopes.items() if x[j])
        return by_digit, sum(slope * extents[j] for j, slope in slopes.items())

    def for_core(self, swarm: Swarm, tests: bool = True) -> Rules:
        """Return the rules as `swarm` follows them; unless it `tests`, without the functions."""
        hard = wanted = self._polytope(swarm, self._linear)
        if self._wanted:
            both = self._polytope(swarm, self._linear + self._wanted)
            if len(Rules(swarm.domain, both, both, None).find(1, 8, np.random.SFC64(0))):
                wanted = both
        return Rules(swarm.domain, hard, wanted, self._test if self._functions and tests else None)

    def impose(self, swarm: Swarm, allowed: Any = (), where: str = "within the bounds") -> int:
        """Have `swarm` follow the rules, and return how many waiting designs had to move.

        Unless some designs are known to be `allowed`, they are sought; `where` is for an error.
        """
        rules, known = self.for_core(swarm), _allowed(swarm)
        if len(known) and not any(map(self.broken, known)):
            return _set_rules(swarm, rules, None)
        return _set_rules(swarm, rules, self._find(rules, swarm.origin, allowed, where))

    def lender(self, swarm: Swarm) -> Lender:
        """Return the rules for other swarms, with the designs that `swarm` knows them to allow."""
        return Lender(self, _allowed(swarm))

    def admit(self, x: _Floats) -> bool:
        """Move `x` onto the equalities that are functions, and tell whether it meets all rules."""
        if self._equalities:
            self._restore(x)
        return not self.broken(x)

    def passes(self, x: _Floats) -> bool:
        """Tell whether the functions that are only `tested` allow `x`."""
        return not any(self._excess(rule, x) for rule in self.tested)

    def residuals(self, x: _Floats) -> _Floats:
        """Return what `x` misses the equalities by that are `followed`."""
        return self._residuals(self.followed, x)

    def _residuals(self, rules: Sequence[Constraint], x: _Floats) -> _Floats:
        found = []
        for rule in rules:
            values, equal = self._values(rule, x)[0], rule.low == rule.high
            found.append(values - rule.low if equal.all() else values[equal] - rule.low[equal])
        return np.concatenate(found)

    def _values(self, rule: Constraint, x: _Floats) -> tuple[_Floats, Any]:
        """A rule's values, and by how much rounding may have moved them."""
        slack: Any = 0.0
        self._n_calls += 1
        if rule.matrix is not None:
            starts, columns, weights = rule.matrix
            terms = weights * x[columns]
            rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            values: Any = np.bincount(rows, terms, len(starts) - 1)
            slack = _ROUNDING * np.bincount(rows, abs(terms), len(starts) - 1)
        else:
            assert rule.function is not None
            values = _answer(rule, rule.function(self._space.argument(x)))
        if len(rule.low) not in (1, len(values)):
            rule.ends(len(values))
        return values, slack

    def _excess(self, rule: Constraint, x: _Floats) -> float:
        """By how much `x` breaks a rule; 0 if it does not."""
        values, slack = self._values(rule, x)
        if rule.matrix is None and len(values) <= _FEW:
            total = 0.0
            ends = cycle(zip(rule.low.tolist(), rule.high.tolist(), strict=True))
            for value, (low, high) in zip(values.tolist(), ends, strict=False):
                if not low <= value <= high:
                    gap = low - value if value < low else value - high
                    if not (low == high and gap <= self._get_tolerance(rule)):
                        total += gap if gap < _FAR else _FAR
            return total
        if rule.matrix is None:
            slack = self._get_tolerance(rule) * (rule.low == rule.high)
        nearest = np.minimum(np.maximum(values, rule.low), rule.high)
        with np.errstate(invalid="ignore", over="ignore"):
            gaps = abs(values - nearest)
            return float(np.fmin(gaps, _FAR)[~((values == nearest) | (gaps <= slack))].sum())

    def _test(self, x: _Floats) -> bool:
        """Tell whether the functions allow `x`, which is first moved onto their equalities."""
        if self._equalities:
            self._restore(x)
        return not any(self._excess(rule, x) for rule in self._functions)

    def _restore(self, x: _Floats) -> None:
        """Move the real variables toward all the equalities, by secant steps."""
        space = self._space
        movable = ~space.has(Flag.DISCRETE) & (space.low < space.high)
        free = np.flatnonzero(movable & space.active(x[None])[0])
        if not (len(free) and any(self._excess(rule, x) for rule in self._equalities)):
            return

        def residuals(reals: _Floats) -> _Floats:
            point = x.copy()
            point[free] = reals
            return self._residuals(self._equalities, point)

        low, high, here = space.low[free], space.high[free], x[free]
        values, before = residuals(here), 0.0
        tolerance = min(map(self._get_tolerance, self._equalities))
        domain = Domain(low, high, np.zeros(len(free), np.uint8))
        slopes = Slopes(domain, Constraints(domain.arena, 0, len(values), 0.0))
        for _ in range(_SECANT_STEPS):
            miss = abs(values).max()
            is_exact = not any(self._excess(r, x) for r in self._equalities if r.matrix is not None)
            if not np.isfinite(miss) or (is_exact and miss <= 1e-3 * tolerance):
                return
            if miss > before / 2:  # The slopes are new, or no longer lead there quickly.
                nudges = _NUDGE * (high - low)
                probes = here + np.diag(np.where(here < high - nudges, nudges, -nudges))
                slopes.fit(np.vstack([here, probes]), np.array([values, *map(residuals, probes)]))
            there = here.copy()
            slopes.solve(there, values)
            if np.array_equal(there, here):
                return
            x[free], found = there, residuals(there)
            slopes.fit(np.array([here, there]), np.array([values, found]))
            here, values, before = there, found, miss

    def _polytope(self, swarm: Swarm, rules: Sequence[Constraint]) -> Polytope | None:
        matrices = [rule.matrix for rule in rules if rule.matrix is not None]
        if not matrices:
            return None
        lengths = np.concatenate([np.diff(matrix.starts) for matrix in matrices])
        whole = Matrix(
            np.concatenate([[0], lengths.cumsum()]),
            np.concatenate([matrix.columns for matrix in matrices]),
            np.concatenate([matrix.weights for matrix in matrices]),
        )
        ends = [rule.ends(len(m.starts) - 1) for rule, m in zip(rules, matrices, strict=True)]
        low, high = (np.concatenate(end) for end in zip(*ends, strict=True))
        return Polytope(swarm.domain, *whole, low, high, self._basis(whole, low, high))

    def _basis(self, matrix: Matrix, low: _Floats, high: _Floats) -> list[_Floats]:
        """The equalities in shares of the ranges, made orthonormal without BLAS's rounding."""
        space = self._space
        basis: list[_Floats] = []
        equal = np.flatnonzero(low == high)
        for r in equal if len(equal) * len(space) <= _LARGEST_BASIS else ():
            entries = slice(matrix.starts[r], matrix.starts[r + 1])
            weights = np.zeros(len(space))
            weights[matrix.columns[entries]] = matrix.weights[entries]
            if weights[space.has(Flag.NOMINAL)].any():
                continue
            row = np.append(
                weights * (space.high - space.low), low[r] - (weights * space.low).sum()
            )
            size = np.sqrt((row[:-1] ** 2).sum())
            for other in basis * 2:
                row -= (row[:-1] * other[:-1]).sum() * other
            if (length := np.sqrt((row[:-1] ** 2).sum())) > 1e-9 * size:
                basis.append(row / length)
        return basis

    def _find(self, rules: Rules, seed: int, allowed: Any, where: str) -> _Floats:
        """Return some allowed designs, or raise an error that names the rules at fault."""
        bits = np.random.SFC64(seed)
        found = list(rules.find(_WALKERS, _RANDOM_TRIES, bits))
        if len(found) >= _WALKERS // 4 or len(allowed):
            return self._spread(np.array([*found, *allowed]), bits)
        last_call = self._n_calls + _SEARCH_CALLS
        nearest: list[str] = []
        for _ in range(_SEARCHES):
            x = self._search(bits, last_call)
            if not (nearest := self.broken(x)):
                found.append(x)
            if self._n_calls > last_call:
                break
        if not found:
            together = " together with the other rules" if len(self._rules) > len(nearest) else ""
            advice = (
                " If only a tiny part of the space is allowed, have the rule return a number that "
                "falls toward 0 as a design gets nearer, and not a bool."
            ) * any(rule.name in nearest for rule in self._functions)
            raise ValueError(
                f"no design {where} was found that meets {' and '.join(nearest)}{together}.{advice}"
            )
        return np.array(found)

    def _spread(self, walkers: _Floats, bits: np.random.SFC64) -> _Floats:
        """Return allowed designs that are centred in the linear rules, as samples of them need."""
        if self._functions or not self._linear or len(self._space) > _MOST_SPREAD_VARIABLES:
            return walkers
        for _ in range(_SPREADS):
            swarm = self._scratch_swarm(_SPREAD_WALKERS, bits)
            polytope = self._polytope(swarm, self._linear)
            _set_rules(swarm, Rules(swarm.domain, polytope, polytope, None), walkers)
            walkers = swarm.ask(_SPREAD_WALKERS)[1]
        return walkers

    def _scratch_swarm(self, size: int, bits: np.random.SFC64) -> Swarm:
        return Swarm(
            self._space,
            Extended(),
            swarm_size=size,
            archive_size=1,
            budget=_SEARCH_BUDGET,
            seed=bits,
        )

    def _search(self, bits: np.random.SFC64, last_call: int) -> _Floats:
        """Let a swarm lower the rules' excesses, and return the best design that it finds."""
        swarm = self._scratch_swarm(20, bits)
        polytope = self._polytope(swarm, self._linear)
        inner = Rules(swarm.domain, polytope, polytope, None)
        searched = self._rules
        if polytope is not None and len(inside := inner.find(_WALKERS, _RANDOM_TRIES, bits)):
            _set_rules(swarm, inner, inside)
            searched = self._functions
        swarm.set_shape(np.ones(1), 0, 0)
        best, worst, mark, stale = np.inf, 0.0, np.inf, 0
        while not swarm.done:
            ids, x = swarm.ask(20)
            totals = []
            for design in x:
                if self._equalities:
                    self._restore(design)
                totals.append(min(sum(self._excess(rule, design) for rule in searched), _FAR))
                if not totals[-1] and not self.broken(design):
                    return np.array(design)
            swarm.tell(ids, np.array(totals, float)[:, None])
            best, worst = min(*totals, best), max(*totals, worst)
            mark, stale = (best, 0) if best < 0.999 * mark else (mark, stale + 1)
            # Without a direction, as with a bool, only more tries can help.
            if (stale >= _STALE_BATCHES and best < worst) or self._n_calls > last_call:
                break
        return np.array(swarm.front()[0][0])


class Lender(NamedTuple):
    """A region's rules, as the models' searches take them."""

    region: Region
    allowed: _Floats

    @property
    def screen(self) -> Callable[[_Floats], bool] | None:
        return self.region.passes if self.region.tested else None

    @property
    def residuals(self) -> Callable[[_Floats], _Floats] | None:
        return self.region.residuals if self.region.followed else None

    def admit(self, x: _Floats) -> bool:
        return self.region.admit(x)

    def broken(self, x: _Floats) -> list[str]:
        return self.region.broken(x)

    def lend(self, swarm: Swarm, screened: bool = False) -> None:
        if self.region.has_linear or not screened:
            _set_rules(swarm, self.region.for_core(swarm, not screened), self.allowed)

    def __reduce__(self) -> tuple[Any, ...]:
        # A result must pickle whatever its rules are, so it keeps only that there were some.
        return bool, (True,)


def _allowed(swarm: Swarm) -> _Floats:
    with swarm:
        return swarm.source.allowed()


def _set_rules(swarm: Swarm, rules: Rules, allowed: _Floats | None) -> int:
    with swarm:
        return swarm.source.set_rules(rules, allowed)


def _answer(rule: Constraint, answer: Any) -> _Floats:
    """A function's values. True, for allowed, becomes a value that is inside the rule's ends."""
    if isinstance(answer, float):
        return np.array([answer])
    if isinstance(answer, bool | np.bool_):
        return np.array([float(bool(answer) == rule.by_design)])
    if type(answer) is np.ndarray and answer.dtype == np.float64:
        return answer.flatten()
    if isinstance(answer, list | tuple) and all(isinstance(part, float) for part in answer):
        return np.array(answer, float)
    parts = answer if isinstance(answer, list | tuple) else [answer]
    values = [np.empty(0)]
    for part in parts:
        numbers = convert_array(f"the answer of {rule.name}", part).ravel()
        is_bool = np.asarray(part).dtype == bool and not rule.by_design
        values.append(1.0 - numbers if is_bool else numbers)
    return np.concatenate(values)
