import math
import shutil
from pathlib import Path

import pytest

PROBLEM = Path(__file__).parents[2] / "examples" / "ngspice_filter" / "problem.toml"


def attenuation(parts, hertz):
    """Work the ladder out by Kirchhoff's laws, from 1 V at the load back to the 2 V source."""
    s, volts, amperes = 2j * math.pi * hertz, 1, 1 / 50
    for capacitor, inductor in (("C5", "L4"), ("C3", "L2"), ("C1", None)):
        amperes += volts * s * parts[capacitor] * 1e-9
        volts += amperes * (s * parts[inductor] * 1e-6 + 0.5 if inductor else 50)
    return 20 * math.log10(abs(volts) / 2)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice (apt-get install ngspice)")
def test_the_study_runs_and_agrees_with_circuit_theory(damopso):
    report = damopso(
        ["run", str(PROBLEM), "--evaluations", "150", "--strategy", "extended", "--json"]
    ).json
    assert report["n_failed"] == 0
    assert report["feasible"]
    assert len(report["front"]) >= 3
    for row in report["front"]:
        passband = [attenuation(row, 1e3 + step * (1e6 - 1e3) / 199) for step in range(200)]
        assert row["ripple"] == pytest.approx(max(passband) - min(passband), abs=1e-4)
        assert row["rolloff"] == pytest.approx(attenuation(row, 2e6), abs=1e-4)
        assert row["loss"] <= 3
