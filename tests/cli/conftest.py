import csv
import io
import json
import shlex
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

from damopso.cli import main


@dataclass
class Ended:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))


@pytest.fixture
def damopso(tmp_path, monkeypatch, capfd):
    """Run a command line in an empty folder, and check its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(line, code=0):
        ended = Ended(main(line.split() if isinstance(line, str) else line), *capfd.readouterr())
        assert ended.code == code, ended.err
        return ended

    return run


LAB = """\
[variables]
temp = { low = 20, high = 120 }
conc = { low = 0.1, high = 2 }
solvent = { options = ["THF", "MeOH"] }
[objectives]
yield = "maximize"
cost = "minimize"
[search]
seed = 1
"""


class Lab:
    """A study by hand, in lab.toml and s.npz."""

    header = "temp,conc,solvent,yield,cost\n"

    def __init__(self, damopso):
        self._damopso = damopso
        Path("lab.toml").write_text(LAB, encoding="utf-8")

    def __call__(self, line, code=0):
        verb, *rest = shlex.split(line)
        return self._damopso([verb, "lab.toml", "--state", "s.npz", *rest], code)

    def tell(self, text, flags="", code=0):
        """Tell a CSV file, and return the messages."""
        Path("r.csv").write_text(text, encoding="utf-8")
        return self(f"tell r.csv {flags}", code).err

    def edit(self, old, new):
        text = Path("lab.toml").read_text(encoding="utf-8")
        assert old in text
        Path("lab.toml").write_text(text.replace(old, new), encoding="utf-8")

    def column(self, name):
        """Return, by id, what the state has under a name."""
        return {row["id"]: row[name] for row in self("show --all --json").json["experiments"]}

    def front(self):
        return self("show --json").json["front_ids"]


@pytest.fixture
def lab(damopso):
    return Lab(damopso)


@pytest.fixture
def simulator(damopso):
    """Write p.toml, whose command is a script with `design` and its id `n` already read."""

    def write(script, *, arguments=(), variables="", evaluate="", budget=4):
        start = "import json, os, sys, time\ndesign = json.load(sys.stdin)\nx = design['x']\n"
        start += "n = int(os.path.basename(os.getcwd()))\nos.environ['HERE'] = sys.argv.pop(1)\n"
        end = "\nprint('a =', x)\nprint('b =', 1 - x)\n"
        Path("sim.py").write_text(start + textwrap.dedent(script) + end, encoding="utf-8")
        command = [sys.executable, "-IS", "{here}/sim.py", "{here}", *arguments]
        Path("p.toml").write_text(
            f"[variables]\nx = {{ low = 0, high = 1 }}\n{variables}\n"
            '[objectives]\na = "minimize"\nb = "minimize"\n'
            f"[evaluate]\ncommand = {json.dumps(command)}\n{evaluate}\n"
            f"[search]\nmax_evaluations = {budget}\nseed = 1\n",
            encoding="utf-8",
        )

    return write


@pytest.fixture
def write_problem(damopso):
    """Write p.toml with the objectives a and b, evaluated by `source` in sim.py or model.py."""

    def write_files(
        source, arguments=None, variables="variables.x = { low = 0, high = 1 }", extra=""
    ):
        if arguments is None:
            Path("model.py").write_text(textwrap.dedent(source))
            evaluate = 'function = "model.py:evaluate"'
        else:
            Path("sim.py").write_text("import json, os, sys\n" + textwrap.dedent(source))
            command = [sys.executable, "-BS", "{here}/sim.py", *arguments]
            evaluate = f"command = {json.dumps(command)}"
        Path("p.toml").write_text(
            f'{variables}\n[objectives]\na = "minimize"\nb = "minimize"\n'
            f"[search]\nseed = 1\n[evaluate]\n{evaluate}\n{extra}\n"
        )

    return write_files
