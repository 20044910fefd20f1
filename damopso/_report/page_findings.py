"""An explanation, for the interactive report: what matters, how far to trust it, and what next."""

from typing import Any

import numpy as np

from damopso._report import findings as words
from damopso._report.page_columns import as_json
from damopso._report.page_rows import Listing, spread
lazy from damopso._report.findings import Findings
lazy from damopso._report.page_inputs import Models

_MOST_POINTS = 400
_DEVIATIONS = 1.96  # Half of a 95% interval, as `data.js` has it.
# The intervals are scaled to hold the model's own results, so only a shortfall on others is news.
_LEAST_COVERAGE, _FEWEST_FOR_COVERAGE = 0.85, 100


def findings(models: Models, rows: Listing) -> dict[str, Any] | None:
    """Return the findings for JSON; None if no objective's model could be tested."""
    found = models.findings
    if np.isnan(found.r2).all():
        return None
    return {
        "objectives": [_objective(found, m, rows) for m in range(len(found.objective_names))],
        "outlook": None if np.isnan(found.expected_gain) else words.outlook(found),
        "nVariables": len(found.variable_names),
        "hasRules": models.has_rules,
    }


def _objective(found: Findings, m: int, rows: Listing) -> dict[str, Any]:
    misses = abs(found.predicted[:, m] / 2 - found.measured[:, m] / 2)
    known = np.isfinite(misses) & np.isfinite(found.deviation[:, m]) & np.isfinite(found.r2[m])
    held = misses[known] <= _DEVIATIONS / 2 * found.deviation[known, m]
    drawn = spread(np.flatnonzero((rows.places >= 0) & known[rows.places]), _MOST_POINTS)
    is_too_sure = len(held) >= _FEWEST_FOR_COVERAGE and held.mean() < _LEAST_COVERAGE
    return {
        "trust": words.trust(found, m),
        "shares": [
            {"name": found.variable_names[j], "share": found.importance[j, m].item()}
            for j in words.ranked(found, m)
        ],
        "coverage": held.mean().item() if is_too_sure else None,
        "nTested": len(held),
        "rows": drawn.tolist(),
        "predicted": as_json(found.predicted[rows.places[drawn], m]),
        "deviations": as_json(found.deviation[rows.places[drawn], m]),
    }
