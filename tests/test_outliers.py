"""Penalties and dominance-resistant rows set no scale, and real gaps do."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import damopso
from damopso._report.decision import knee
from damopso._report.outliers import find_outliers
from reports import data_of

X = np.linspace(0, 1, 41)
CONVEX = np.column_stack([X, (1 - X) ** 4])
OUTLIERS = {
    "resistant": [[-1e-9, 1000]],
    "mildly resistant": [[-1e-4, 4]],
    "resistant at both ends": [[-1e-9, 30], [-2e-9, 1000], [500, -1e-9]],
    "penalties": [[-0.1 * i, 1e10 + i] for i in range(1, 5)],
    "largest float": [[-0.5, 1.7e308]],
}


def create_result(f, signs=1):
    optimizer = damopso.Optimizer([(0, 1000)], maximize=signs < 0, archive_size=200)
    optimizer.add(np.arange(len(f))[:, None], signs * np.asarray(f))
    return optimizer.result()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("outliers", OUTLIERS.values(), ids=OUTLIERS)
def test_outliers_change_neither_knee_nor_pick(outliers, sign):
    clean, result = create_result(CONVEX, sign), create_result([*CONVEX, *outliers], sign)
    assert result.x[result.knee()] == clean.x[clean.knee()]
    for weights in [1, 1], [3, 1], [1, 5]:
        assert result.x[result.pick(weights)] == clean.x[clean.pick(weights)]


@pytest.mark.parametrize("expensive_count", [10, 30, 60])
def test_real_gap_keeps_both_clusters_in_scale(expensive_count):
    cheap, expensive = np.linspace(1, 4, 40), np.linspace(1, 4, expensive_count)
    f = np.vstack(
        [
            np.column_stack([10 * cheap, 1 / cheap]),
            np.column_stack([50_000 + 10 * expensive, 0.05 / expensive]),
        ]
    )
    outliers = find_outliers(f)
    assert not outliers.any()
    assert f[knee(f, outliers)].tolist() == [40, 0.25]
    # If the search takes 50,000 for a penalty, the knee is that of the cheap cluster alone.
    result = create_result(f)
    assert result.f[result.knee()].tolist() in ([40, 0.25], [20, 0.5])


def test_front_that_spans_many_decades_has_no_outliers():
    x = np.geomspace(1e-4, 1, 60)
    assert not find_outliers(np.column_stack([x, 1 / x])).any()


def test_known_penalties_are_outliers_unless_every_row_has_one():
    costs = np.array([[0, 900.0], [1, 2], [2, 1]])
    assert find_outliers(costs, np.array([np.inf, 100])).tolist() == [[0, 1], [0, 0], [0, 0]]
    assert not find_outliers(costs, np.array([np.inf, 0])).any()


def test_plot_and_report_draw_outliers_at_the_edge(tmp_path):
    result = create_result([*CONVEX, [-0.1, 1e10]])
    ax = result.plot(Figure().add_subplot())
    assert ax.get_ylim()[1] < 1.5
    assert "off scale, as far as 1e+10" in ax.get_legend_handles_labels()[1]
    column = next(each for each in data_of(result, tmp_path)["columns"] if each["name"] == "f2")
    assert 1 < column["limits"][1] < 1e10 == max(column["values"])
