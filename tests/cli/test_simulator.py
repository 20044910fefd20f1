"""``damopso run`` on real programs."""

import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from damopso.cli.simulator.process import KEPT_BYTES
from waiting import wait_for

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and permissions")

# Starts a child in the command's process group and another outside it, and then hangs.
HANG = """
    if n == 1 and not os.path.exists(os.environ["HERE"] + "/pids"):
        import subprocess
        sleep = [sys.executable, "-IS", "-c", "import time; time.sleep(60)"]
        pids = [subprocess.Popen(sleep, start_new_session=own).pid for own in (False, True)]
        with open("pids", "w") as file:
            json.dump([os.getpid(), *pids], file)
        os.rename("pids", os.environ["HERE"] + "/pids")
        time.sleep(60)
"""


def hung():
    """List those of HANG's processes that are still running."""
    running = []
    for pid in json.loads(Path("pids").read_text()):
        try:
            if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
                running.append(process)
        except psutil.NoSuchProcess:
            pass
    return running


def start(line):
    return subprocess.Popen(
        [sys.executable, "-m", "damopso", *line.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def test_workers_give_the_serial_front_and_leave_no_folder(damopso, simulator):
    simulator("time.sleep(0.03 * (n % 2))", budget=6)
    run = "run p.toml --json --strategy extended"
    serial = damopso(run).json["front"]
    assert len(serial) == 6
    assert all(row["a"] == row["x"] and row["b"] == 1 - row["x"] for row in serial)
    assert damopso(f"{run} --workers 3").json["front"] == serial
    assert sorted(os.listdir()) == ["p.toml", "sim.py"]


def test_workers_run_at_once(damopso, simulator):
    script = """
        open(os.environ["HERE"] + f"/began{n}", "w").close()
        while not os.path.exists(os.environ["HERE"] + f"/began{1 - n}"):
            time.sleep(0.01)
    """
    simulator(script, evaluate="workers = 2\ntimeout = 20", budget=2)
    assert damopso("run p.toml --json").json["n_failed"] == 0


def test_a_value_arrives_unchanged_in_arguments_input_and_templates(damopso, simulator):
    value = "a b; 'c' \"d\" $(touch gone) `e` * {x} \\1 é"
    Path("deck").mkdir()
    Path("deck/in.dat").write_bytes(b"\xe9 {v}|{k}|{flag}|{other}|{}|{ k }|{{k}}\r\n")
    simulator(
        "json.dump([sys.argv[1:], design], open('seen', 'w'))",
        arguments=["{v}", "--k={k}", "{other}", ""],
        variables=f"v = {{ options = [{json.dumps(value)}] }}\n"
        "k = { low = 3, high = 3, type = 'integer' }\nflag = { options = [true] }",
        evaluate='templates = ["deck/in.dat"]',
        budget=1,
    )
    damopso("run p.toml --keep --workdir work")
    arguments, design = json.loads(Path("work/0/seen").read_text())
    assert arguments == [value, "--k=3", "{other}", ""]
    assert (design["v"], repr(design["k"]), design["flag"]) == (value, "3", True)
    filled = b"\xe9 " + value.encode() + b"|3|true|{other}|{}|{ k }|{3}\r\n"
    assert Path("work/0/deck/in.dat").read_bytes() == filled
    assert not list(Path().rglob("gone"))


def test_failures_are_counted_and_their_folders_kept(damopso, simulator):
    script = """
        if n == 1:
            print("a = 0\\nb = 0")
            sys.exit("the mesh is inverted")
        if n == 2:
            print("a = 0")
            sys.exit(0)
    """
    simulator(script)
    ended = damopso("run p.toml --json --log log.csv")
    assert (ended.json["n_failed"], len(ended.json["front"])) == (2, 2)
    assert "exit status 1" in ended.err
    kept = Path("p-evaluations")
    assert sorted(os.listdir(kept)) == ["1", "2"]
    assert "the mesh is inverted" in (kept / "1/stderr.log").read_text()
    assert "no value for b" in (kept / "2/failure.txt").read_text()
    with open("log.csv", encoding="utf-8-sig") as log:
        assert [row["status"] == "ok" for row in csv.DictReader(log)] == [True, False, False, True]

    damopso("run p.toml --workdir p-evaluations")
    assert sorted(os.listdir(kept)) == ["1", "1.old", "2", "2.old"]


def test_a_broken_command_stops_early_and_can_be_mended(damopso, simulator):
    simulator("print('no licence\\x1b[2J', file=sys.stderr); sys.exit(7)", budget=50)
    error = damopso("run p.toml --state s.npz", code=1).err
    assert all(part in error for part in ("sim.py", "exit status 7", "no licence"))
    assert "\x1b" not in error
    assert len(os.listdir("s-evaluations")) < 20
    simulator("", arguments=["--licence"])
    result = damopso("run p.toml --state s.npz --json").json
    assert (result["n_evaluations"], result["n_failed"]) == (4, 0)


@pytest.mark.parametrize(
    ("old", "new", "code", "message"),
    [
        (json.dumps(sys.executable), '"no-such-solver"', 3, "no program 'no-such-solver'"),
        ("{here}/sim.py", "sim.py", 1, 'Write "{here}/sim.py"'),
        ("[search]", 'templates = ["lost.dat"]\n[search]', 3, "cannot read the template"),
    ],
    ids=["program", "relative script", "template"],
)
def test_a_file_that_is_not_found_is_explained(damopso, simulator, old, new, code, message):
    simulator("", budget=1)
    Path("p.toml").write_text(Path("p.toml").read_text().replace(old, new))
    assert message in damopso("run p.toml", code).err


@posix
def test_a_template_can_be_the_program(damopso):
    Path("go.sh").write_text("#!/bin/sh\necho f = {x}\n")
    Path("go.sh").chmod(0o755)
    Path("p.toml").write_text(
        'variables.x = { options = [5, 3] }\nobjectives.f = "minimize"\n'
        'evaluate = { command = ["./go.sh"], templates = ["go.sh"] }'
    )
    result = damopso("run p.toml --json").json
    assert (result["front"], result["stop_reason"]) == ([{"x": 3, "f": 3}], "exhausted")


def test_a_flood_of_output_is_read_through_and_kept_in_part(damopso, simulator):
    script = """
        print("first")
        for _ in range(50):
            print("." * 100_000)
            print("." * 100_000, file=sys.stderr)
    """
    simulator(script, budget=1)
    assert damopso("run p.toml --keep --json").json["n_failed"] == 0
    kept = Path("p-evaluations/0/stdout.log").read_text()
    assert len(kept) < 2 * KEPT_BYTES + 100
    assert kept.startswith("first")
    assert kept.splitlines()[-1].startswith("b = ")


def test_a_time_out_fails_one_evaluation_and_ends_its_children(damopso, simulator):
    simulator(HANG, evaluate="timeout = 2", budget=2)
    assert damopso("run p.toml --json").json["n_failed"] == 1
    assert "timed out after 2 s" in Path("p-evaluations/1/failure.txt").read_text()
    wait_for(lambda: not hung())


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_resumes_to_the_same_front(damopso, simulator, name):
    simulator(HANG)
    number = getattr(signal, name)
    # A test runner in the background hands its children an ignored SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start("run p.toml --state s.npz")
    signal.signal(signal.SIGINT, previous)
    try:
        wait_for(Path("pids").exists)
        process.send_signal(number)
        _, error = process.communicate(timeout=30)
        if name != "SIGKILL":
            assert process.returncode == 128 + number
            assert "same command to resume" in error
            assert "Traceback" not in error
            wait_for(lambda: not hung())
    finally:
        process.kill()
        for orphan in hung():
            orphan.kill()
    resumed = damopso("run p.toml --state s.npz --json").json
    assert resumed["n_failed"] == 0
    assert resumed["front"] == damopso("run p.toml --json").json["front"]


def test_a_changed_template_is_refused_unless_vouched_for(damopso, simulator):
    Path("in.dat").write_text("mesh 10 {x}")
    script = "x *= int(open('in.dat').read().split()[1])"
    simulator(script, evaluate='templates = ["in.dat"]', budget=1)
    damopso("run p.toml --state s.npz")
    Path("in.dat").write_text("mesh 20 {x}")
    more = "run p.toml --state s.npz --evaluations 2 --json"
    assert "Changed: evaluate.templates.in.dat" in damopso(more, code=4).err
    assert damopso(f"{more} --same-model").json["n_evaluations"] == 2
