"""``show --explain``: what a model of the results says."""

import math
from typing import Any

from damopso._study import results
from damopso.cli.errors import say
from damopso.cli.output.summary import Summary
from damopso.cli.study import facts
from damopso.cli.study.experiments import notes_of
from damopso.explanation import Explanation, explain
from damopso.optimizer import study_of
from damopso.record import Evaluations


def evaluations_of(summary: Summary) -> Evaluations | None:
    """Give what the models learn from, if it is kept."""
    study = study_of(summary.optimizer)
    evaluations = results.evaluations(study)
    if evaluations and study.region is None and facts.has_rules(notes_of(study).problem):
        return evaluations._replace(rules=True)  # They exist, but are not at hand.
    return evaluations


def explanation_of(summary: Summary) -> Explanation | None:
    """Give the explanation, or say why there is none."""
    evaluations = evaluations_of(summary)
    if evaluations is None:
        say("Nothing to explain: this state kept only its front.")
        return None
    try:
        return explain(evaluations, study_of(summary.optimizer).model_cache)
    except ValueError as error:
        say(f"Nothing to explain yet: {why_no_model(error)}")
        return None


def why_no_model(error: ValueError) -> str:
    """Reword the library's refusal, which names a method."""
    needs = str(error).partition("() needs ")[2]
    return f"a model needs {needs}." if needs else str(error)


def as_json(found: Explanation) -> dict[str, Any]:
    """Give the explanation's figures by name. What the model cannot tell is None."""

    def named(names: tuple[str, ...], values: Any) -> dict[str, float | None]:
        return dict(zip(names, map(_known, values.tolist()), strict=True))

    shares = zip(found.objective_names, found.importance.T, strict=True)
    return {
        "importance": {name: named(found.variable_names, column) for name, column in shares},
        "r2": named(found.objective_names, found.r2),
        "expected_gain": _known(found.expected_gain),
        "text": str(found),
    }


def _known(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
