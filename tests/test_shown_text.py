"""Text in summaries, plots and the report: distinct when shortened, and free of private parts."""

from pathlib import PurePosixPath

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import damopso
from damopso._report.labels import format_numbers, shorten_texts
from damopso._utils.redaction import redact_text
from damopso.result import write_page
from reports import data_in

PREFIX, SUFFIX = "stainless_steel_austenitic_", "_annealed_and_polished_sheet"


@given(st.lists(st.text("ab\n\\n", max_size=40), unique=True), st.sampled_from(["", PREFIX]))
def test_different_texts_get_different_labels_within_the_limit(texts, affix):
    labels = shorten_texts([affix + text + affix for text in texts], 24)
    assert len(set(labels)) == len(texts)
    assert all(len(label) <= 24 and label.isprintable() for label in labels)


@given(st.lists(st.floats(1, 1 + 1e-9), unique=True))
def test_different_numbers_print_differently(values):
    assert len(set(format_numbers(values))) == len(values)


@pytest.mark.parametrize("suffix", ["", SUFFIX])
def test_summary_and_plot_show_the_part_that_differs(suffix):
    options = [PREFIX + grade + suffix for grade in ("304", "316")]
    names = [f"{PREFIX * 2}{quantity}{suffix}" for quantity in ("mass", "cost")]
    optimizer = damopso.Optimizer({"alloy": damopso.Choice(options)}, objective_names=names)
    optimizer.add([{"alloy": option} for option in options], [[1.0000001, 1], [1.0000002, 0]])
    result = optimizer.result()
    for summary in str(result), result._repr_html_():
        assert all(part in summary for part in ("304", "316", "mass", "cost", "1.0000002"))
    ax = result.plot(Figure().add_subplot())
    assert "mass" in ax.get_xlabel()
    assert "cost" in ax.get_ylabel()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/Ada Lovelace/runs/a.msh", ".../a.msh"),
        ("No such file: '/home/Ada Lovelace/a.msh'", "No such file: '.../a.msh'"),
        ("/tmp/run/solver: step 1/2 failed", ".../solver: step 1/2 failed"),
        ("--mesh=/srv/meshes/a.msh at 1/2", "--mesh=.../a.msh at 1/2"),
        (r"cannot open C:\Users\ada\a.msh", "cannot open .../a.msh"),
        (r"\\server\share\a.msh", ".../a.msh"),
        ("file:///home/ada/a.msh", ".../a.msh"),
        ("see https://ada:p@ss@example.org/a/b?key=1#c now", "see https://example.org/a/b now"),
        ("rate (mol/L/s), mass /kg, (a + b)/c/d and runs/1/a.msh", None),
    ],
)
def test_redaction(text, expected):
    assert redact_text(text) == (expected or text)


def test_report_has_no_absolute_path_or_url_secret(tmp_path):
    meshes = [PurePosixPath(f"/home/DUMMYKEY/{size}/wing.msh") for size in ("coarse", "fine")]
    url = "https://ada:DUMMYKEY@example.org/run?key=DUMMYKEY"
    bounds = {"mesh": damopso.Choice(meshes), "/home/DUMMYKEY/input": (0, 1)}
    result = damopso.minimize(
        lambda design: (meshes.index(design["mesh"]), design["/home/DUMMYKEY/input"]),
        bounds,
        objective_names=["size", url],
        constraints=lambda design: -1.0,
        max_evaluations=20,
        seed=1,
    )
    path = tmp_path / "report.html"
    write_page(
        result,
        path,
        "Results of /home/DUMMYKEY/study.toml",
        ["/home/DUMMYKEY/limit"],
        evaluations=result._evaluations,
        cache={},
        pending=None,
        annotations={"notes": {0: f"photo at {url}"}},
    )
    assert b"DUMMYKEY" not in path.read_bytes()
    assert set(data_in(path)["mesh"]) == {".../wing.msh", ".../wing.msh #2"}
