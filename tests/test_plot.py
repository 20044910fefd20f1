"""The pictures of a result, checked through what they put on the axes."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import damopso


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def front(f, **options):
    optimizer = damopso.Optimizer([(0, 99)], **options)
    optimizer.add(np.arange(len(f))[:, None], f)
    return optimizer.result()


def drawn(ax):
    """Render the figure, and return its labelled artists by label."""
    ax.figure.draw_without_rendering()
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def run(fun, **options):
    return damopso.minimize(
        fun, [(0, 1)] * 4, swarm_size=20, max_evaluations=400, seed=1, **options
    )


TWO = [[0, 0], [1, 9], [10, 10]]
FOUR = [[0, 10, 5, 1], [2, 30, 5, 0], [4, 20, 5, -1]]


def test_two_objectives_give_a_scatter_plot_with_the_knee_and_a_reference():
    result = front(TWO, maximize=[False, True], objective_names=["mass", "load"])
    ax = result.plot(front=[[0, 1], [5, 11]])
    artists = drawn(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mass", "load (max)")
    assert artists["front found"].get_offsets().tolist() == TWO
    assert artists["knee"].get_offsets().tolist() == [[1, 9]]
    assert artists["reference front"].get_offsets().tolist() == [[0, 1], [5, 11]]


def test_two_results_share_given_axes_in_different_colours():
    _, ax = plt.subplots()
    assert front([[1, 2]]).plot(ax, label="before", knee=False) is ax
    artists = drawn(front([[0, 1]]).plot(ax, label="after", knee=False))
    assert list(artists) == ["before", "after"]
    assert (artists["before"].get_facecolor() != artists["after"].get_facecolor()).any()
    assert len(plt.get_fignums()) == 1


def test_three_objectives_are_3d_unless_the_given_axes_are_flat():
    result = front(np.eye(3))
    ax = result.plot(front=np.eye(3))
    assert (ax.name, ax.get_zlabel(), len(drawn(ax))) == ("3d", "f3", 3)
    flat = result.plot(plt.subplots()[1])
    assert [label.get_text() for label in flat.get_xticklabels()] == ["f1", "f2", "f3"]


def test_parallel_coordinates_put_the_best_at_the_bottom():
    ax = front(FOUR, maximize=[False, True, False, False]).plot()
    heights = [line[:, 1].tolist() for line in drawn(ax)["front found"].get_segments()]
    assert heights == [[0, 1, 0, 1], [0.5, 0, 0, 0.5], [1, 0.5, 0, 0]]
    assert [text.get_text() for text in ax.texts[2:4]] == ["30", "10"]


def test_a_second_result_keeps_the_parallel_scales_of_the_first():
    ax = front([[8, 10, 5, 0]]).plot(front(FOUR).plot(), label="other")
    assert drawn(ax)["other"].get_segments()[0][:, 1].tolist() == [2, 0, 0, 0.5]
    assert ax.get_ylim()[1] > 2


def test_objectives_can_be_chosen_by_name_or_index():
    ax = front(FOUR).plot(objectives=["f4", 0], front=FOUR)
    assert drawn(ax)["front found"].get_offsets().tolist() == [[1, 0], [0, 2], [-1, 4]]


def test_one_objective_shows_its_best_value_over_the_run():
    result = run(lambda x: -((x - 0.3) ** 2).sum(), maximize=True)
    evaluations, best = drawn(result.plot(front=[[0]]))["front found"].get_data()
    assert (evaluations[-1], best[-1]) == (400, result.f[0, 0])
    assert best[0] < best[-1]


def test_names_are_not_read_as_formulas():
    result = front(TWO, maximize=[False, True], objective_names=[r"$\oops$", "$ per $"])
    ax = result.plot(label="$^$")
    assert len(drawn(ax)) == 2
    assert ax.get_xlabel() == r"\$\oops\$"


@pytest.mark.parametrize("n_objectives", [None, 2, 3, 5])
def test_an_empty_result_says_so(n_objectives):
    result = damopso.Optimizer([(0, 1)], n_objectives).result()
    assert result.plot().texts[0].get_text() == "no designs"
    assert result.plot_history().texts[0].get_text() == "no iteration has finished"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"front": np.zeros((2, 5))}, ValueError, r"front.*\(n, 2\), got shape \(2, 5\)"),
        ({"front": [[0, np.nan]]}, ValueError, "front must be finite"),
        ({"front": "zdt1"}, TypeError, "front must be"),
        ({"objectives": ["mass"]}, ValueError, "objectives.*'mass'"),
        ({"objectives": [0, 2]}, ValueError, "objectives.*got 2"),
        ({"objectives": "f1"}, TypeError, "objectives must list"),
        ({"ax": np.zeros((3, 2))}, TypeError, "ax must be"),
    ],
)
def test_bad_arguments_are_refused_before_a_figure_opens(options, error, message):
    with pytest.raises(error, match=message):
        front([[1, 2]]).plot(**options)
    assert not plt.get_fignums()


def test_the_history_shows_progress_and_gives_every_iteration_its_state():
    result = run(
        lambda x: (((x - 0.3) ** 2).sum(), -((x - 0.6) ** 2).sum()), maximize=[False, True]
    )
    history = result.history
    artists = drawn(result.plot_history())
    for name in ("f1", "f2 (max)"):
        (line,) = (artist for label, artist in artists.items() if label.startswith(name + ":"))
        assert (line.get_ydata()[0], line.get_ydata()[-1]) == (1, 0)
    for evaluations, state in zip(history.evaluations, history.state, strict=True):
        assert any(p.contains_point((evaluations - 1, -0.1)) for p in artists[state].get_paths())


@pytest.mark.filterwarnings("ignore::damopso.InfeasibleWarning")
def test_an_infeasible_run_is_labelled_and_still_has_a_history():
    result = run(lambda x: x[:2], constraints=lambda x: 1 + x[2])
    assert "least violating (infeasible)" in drawn(result.plot())
    assert any(label.startswith("front size") for label in drawn(result.plot_history()))


def test_a_name_that_begins_with_an_underscore_is_in_the_legend():
    result = run(lambda x: (x[0], 1 - x[0]), objective_names=["_loss", "size"])
    assert any("_mine" in label for label in drawn(result.plot(label="_mine")))
    assert any("_loss" in label for label in drawn(result.plot_history()))


def test_three_objectives_are_also_shown_in_pairs_with_the_third_as_colour():
    ax = front([[0, 5, 9], [1, 4, 7]], objective_names=["a", "b", "c"]).plot()
    ax.figure.draw_without_rendering()
    panels = {(p.get_xlabel(), p.get_ylabel()): p for p in ax.figure.axes[:3]}
    assert list(panels) == [("a", "b"), ("a", "c"), ("b", "c")]
    points = panels["a", "c"].collections[0]
    assert points.get_offsets().tolist() == [[0, 9], [1, 7]]
    assert (points.get_array().tolist(), points.colorbar.ax.get_ylabel()) == ([5, 4], "b")
    assert len(np.unique(points.get_facecolor(), axis=0)) == 2
    front([[2, 3, 8]]).plot(ax, label="other", knee=False)
    assert panels["b", "c"].collections[-1].get_offsets().tolist() == [[3, 8]]


@pytest.mark.parametrize("signs", [(1, 1, 1), (1, -1, 1), (-1, 1, 1), (1, 1, -1)])
def test_given_3d_axes_face_the_front(signs):
    ax = plt.figure().add_subplot(projection="3d")
    result = front(np.eye(3) * signs, maximize=[sign < 0 for sign in signs])
    assert result.plot(ax) is ax and ax.figure.axes == [ax]
    azimuth, elevation = np.radians([ax.azim, ax.elev])
    eye = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)
    assert abs(eye @ signs) / np.sqrt(3) > 0.9  # The front is a plane with the normal `signs`.


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n_objectives", [2, 3, 4])
def test_a_name_that_the_usual_font_lacks_is_drawn_in_another(n_objectives):
    name = "\N{CIRCLED LATIN CAPITAL LETTER A}"  # Not in DejaVu Sans, but in Matplotlib's STIX.
    result = front(np.eye(n_objectives), objective_names=[name, *"bcd"][:n_objectives])
    figure = result.plot().figure
    figure.savefig(io.BytesIO(), dpi=20)  # Which warns of each missing glyph.
    assert name in [text.get_text() for text in figure.findobj(plt.Text)]


def test_a_name_that_no_font_has_gives_one_plain_warning(monkeypatch):
    monkeypatch.setattr("damopso._report.fonts._installed", list)
    with pytest.warns(
        UserWarning, match="No installed font has the characters of '产率'"
    ) as caught:
        ax = front(TWO, objective_names=["产率", "cost"], maximize=[True, False]).plot()
        ax.figure.savefig(io.BytesIO(), dpi=20)
    assert (len(caught), ax.get_xlabel()) == (1, "objective 1 (max)")
