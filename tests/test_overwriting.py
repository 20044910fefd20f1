"""An export never destroys results that it does not include."""

import subprocess
import sys
import warnings

import pytest

import damopso
from damopso._sheets.overwriting import Table, write_table_file
from damopso._sheets.workbook import to_workbook

BOUNDS = [(0, 1), (0, 1)]


@pytest.fixture(autouse=True)
def use_temporary_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate_linear(x):
    return x[0], 1 - x[0] + x[1]


def run_study(seed=1, max_evaluations=60, **options):
    return damopso.minimize(
        evaluate_linear, BOUNDS, max_evaluations=max_evaluations, seed=seed, **options
    )


def list_files(directory):
    return sorted(path.name for path in directory.iterdir())


EXPORTS = {
    "front": lambda result, path: result.to_csv(path),
    "record": lambda result, path: result.record.to_csv(path),
    "report": lambda result, path: result.report(path),
}


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_export_of_another_study_is_kept(tmp_path, export):
    export(run_study(seed=1), "out.txt")
    original = (tmp_path / "out.txt").read_bytes()
    with pytest.warns(UserWarning, match=r"is kept as out\.1\.txt"):
        export(run_study(seed=2), "out.txt")
    assert (tmp_path / "out.1.txt").read_bytes() == original
    assert (tmp_path / "out.txt").read_bytes() != original


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_identical_export_leaves_one_file(tmp_path, export):
    export(run_study(), "out.txt")
    export(run_study(), "out.txt")
    assert list_files(tmp_path) == ["out.txt"]


@pytest.mark.parametrize("kind", ["record", "report"])
def test_resumed_study_replaces_its_shorter_export(tmp_path, kind):
    for budget in 60, 120:
        EXPORTS[kind](run_study(max_evaluations=budget, checkpoint="run.npz"), "out.txt")
    assert list_files(tmp_path) == ["out.txt", "run.npz"]


@pytest.mark.parametrize("options", [{}, {"record": False}, {"noisy": True}])
def test_front_exported_every_iteration_leaves_one_file(tmp_path, options):
    run_study(max_evaluations=1000, callback=lambda o: o.result().to_csv("out.csv"), **options)
    assert list_files(tmp_path) == ["out.csv"]


@pytest.mark.parametrize("kind", ["record", "report"])
def test_front_does_not_replace_all_evaluations_of_its_study(tmp_path, kind):
    result = run_study()
    EXPORTS[kind](result, "out.txt")
    with pytest.warns(UserWarning, match="is kept as"):
        result.to_csv("out.txt")
    assert list_files(tmp_path) == ["out.1.txt", "out.txt"]


def test_earlier_snapshot_does_not_replace_later_front():
    optimizer = damopso.Optimizer([(0, 1)])
    snapshots = []
    for value in 2.0, 1.0:
        optimizer.tell(optimizer.ask(1), [value])
        snapshots.append(optimizer.result())
    snapshots[1].to_csv("out.csv")
    with pytest.warns(UserWarning, match="is kept as"):
        snapshots[0].to_csv("out.csv")


def test_front_does_not_replace_its_start_from_file(tmp_path):
    (tmp_path / "data.csv").write_text("x1,f1\n0.5,1.0\n0.25,2.0\n")
    with pytest.warns(UserWarning, match="is kept as"):
        damopso.Optimizer([(0, 1)], start_from="data.csv").result().to_csv("data.csv")
    assert (tmp_path / "data.1.csv").read_text() == "x1,f1\n0.5,1.0\n0.25,2.0\n"


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
def test_checkpoint_is_rejected_as_output(export):
    result = run_study(checkpoint="run.npz")
    with pytest.raises(damopso.CheckpointError, match=r"run\.npz is a checkpoint"):
        export(result, "run.npz")
    assert damopso.Optimizer.load("run.npz").n_evaluations == 60


def test_running_log_is_rejected_as_output_in_any_process(tmp_path):
    script = "import damopso; damopso.Optimizer([(0, 1)]).result().to_csv('log.csv')"
    messages = []

    def export_to_log(optimizer):
        with pytest.raises(damopso.CheckpointError, match="in use"):
            optimizer.result().to_csv("log.csv")
        process = subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)
        messages.append(process.stderr)
        return True

    result = run_study(log="log.csv", callback=export_to_log)
    assert b"in use" in messages[0]
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 1 + result.n_evaluations


def test_stale_lock_file_does_not_block_export(tmp_path):
    (tmp_path / "out.csv.lock").touch()
    run_study().to_csv("out.csv")
    assert list_files(tmp_path) == ["out.csv"]


@pytest.mark.parametrize(
    ("existing_data", "is_kept"),
    [
        (b"", False),
        (b"b,a\r\n4.0,3\r\n", False),
        (b"a,b\n1,\n3,nan\n", False),
        (to_workbook(["a", "b"], [[3, 4.0]], "Front"), False),
        (b"a,b,rank\n5,6,1\n", False),
        (b"a,b\n1,2\n1,2\n", True),
        (b"a,b\n1,4\n", True),
        (b"a,b,note\n1,2,cracked\n", True),
        (b"a,b\n1,2,cracked\n", True),
        (to_workbook(["a", "b"], [[3, 5]], "Front"), True),
        (b"one line of text", True),
        (b"\xff\x00\xfe", True),
    ],
    ids=range(12),
)
def test_tables_are_compared_by_column_name_and_value(tmp_path, existing_data, is_kept):
    (tmp_path / "out").write_bytes(existing_data)
    messages = []
    write_table_file(
        "out",
        b"a,b\n1,2\n3,4\n",
        get_stored_tables=lambda: [Table(["id", "a", "b"], [[0, 5, 6.0]])],
        derived_columns=["rank"],
        notify=messages.append,
    )
    assert ((tmp_path / "out.1").exists(), len(messages)) == (is_kept, is_kept)


def test_failed_write_restores_the_existing_file(tmp_path, monkeypatch):
    def raise_disk_full(path, data):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("a\n1\n")
    monkeypatch.setattr("damopso._utils.disk.write_output", raise_disk_full)
    with warnings.catch_warnings(action="error"), pytest.raises(OSError, match="No space"):
        run_study().to_csv("out.csv")
    assert list_files(tmp_path) == ["out.csv"]
    assert (tmp_path / "out.csv").read_text() == "a\n1\n"
