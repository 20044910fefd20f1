import json
import math
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from damopso.cli.simulator.printout import MAX_PIECE, MissingValueError, Printout


def read(data, names=("mass", "cost"), piece=4096):
    printout = Printout(names)
    for start in range(0, len(data), piece):
        printout.feed(data[start : start + piece])
    return printout.values()


@pytest.mark.parametrize(
    "data",
    [
        b"mass = 1500\ncost = -2",
        b"mass=1.5E+03\r\ncost=-2.\r\n",
        b"  MASS   =   1.5D+03\n  COST = -0.2d1\n",
        b"mass = 1.5+003\ncost = -.2e1\n",
        b"mass = 1500 kg\ncost = -2 at= 7\n",
        b"step = 3, mass = 1500 kg, cost = -2;\n",
        b"mass: 1500\ncost : -2 EUR\n",
        b"mass:\t1500 kg\tcost:-2\nwritten: 12:30:05\n\x1a",
        b"status: ok, mass: 1500 | cost: -2",
        b"mass = 1500\ncost = -2\nmass: converged\nWarning: low cost = 9\ninitial: mass = 9",
        *(
            b"mass = 9\ncost = 9\nmass = 1500%bcost = -2 mm\n" % between.encode()
            for between in (
                *(" kg  ", " kg ", " ", "|", " kg | ", " kg\t", " kg m^2 ", " [kg] ", " (dry) "),
                *(
                    " metric tons, ",
                    " stone  ",
                    "\xa0kg\xa0",
                    "   stone; ",
                    " °C ",
                    " kg  step = 3 ",
                ),
            )
        ),
        b"mass = 1\ncost = nan\rmass = 1500\ncost = -2\n",
        b"\xff\xfe caf\xe9\n\x80mass = 1500\ncost = -2\xb0\n",
        b"\x1b[32mmass\x1b[0m = 1500\ncost = -2\n",
        b"mass = 1500\ninitial mass = 9\nbiomass = 9\nmass_2 = 9\nmass == 9\ncost = -2\n",
        "mass = 1500\r\ncost = -2\r\n".encode("utf-16"),
        b'start {\n{"mass": 1500, "cost": -2, "mesh": {"mass": 9}}\ndone }',
        b'{"broken\nresult: {\n  "mass": 1.5D+03,\n  "cost": "-2"\n}\n',
        b'{"mass": 1500}\n{"level": "info", "text": "mass = 9"}\ncost = -2',
        b'{"mass": nan}\nmass = 1500\ncost = -2\n{"residual": nan}',
        pytest.param(b"mass = 1500\ncost = -2 " + b"/" * 500_000, id="endless unit"),
        pytest.param(b'{"a":' * 5000 + b"\nmass = 1500\ncost = -2", id="nesting"),
    ],
)
def test_values_are_found_as_simulators_print_them(data):
    assert read(data) == [1500, -2]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no value for mass, cost"),
        (b"mas = 1\ncost = 1", r"no value for mass \(there is one for 'mas'\)"),
        (b"mass = 1\nmass = NaN\ncost = 1", "mass is 'NaN', not a finite number"),
        (b"mass = *****\ncost = 1", "not a finite number"),
        (b"mass = 1e999\ncost = 1", "not a finite number"),
        (b"mass = 1,5\ncost = 1", "mass is '1,5'"),
        (b"mass = 1 500\ncost = 1", "mass is '1 500'"),
        (b"mass = 3\nmass: NaN\ncost = 1", "mass is 'NaN'"),
        (b"mass: 3\nmass: failed\ncost: 1", "mass is 'failed'"),
        (b"final mass = 3\ncost = 1", "no value for mass: 'final mass = 3' was passed over"),
        (b"mass = 1.5k\ncost = 1", "mass is '1.5k'"),
        (b'{"mass": true, "cost": 1}', "mass is True"),
        (b'{"mass": null, "cost": 1}', "mass is None"),
        (b'{"mass": 3, "cost": 1}\n{"mass": -nan, "cost": 1}', "mass .* not valid JSON.*'-nan"),
        (b'mass = 3\ncost = 1\n{\n"step": .5,\n"COST": 2,\n"mass": 2\n}', "not valid JSON"),
        (b'{"mass": 3, "cost": 1,}', "not valid JSON"),
    ],
)
def test_a_missing_or_unclear_value_is_never_guessed(data, message):
    with pytest.raises(MissingValueError, match=message):
        read(data)


@pytest.mark.parametrize(
    "line",
    ["final cost = 2", "mass = 1 max cost = 2", "cost (EUR): 2", "COST = 2", "{'cost': 2}"],
)
def test_value_is_rejected_if_a_later_unreadable_line_has_another(line):
    with pytest.raises(MissingValueError, match="cost is ambiguous"):
        read(f"mass = 1\ncost = 9\n{line}".encode())
    assert read(f"mass = 1\ncost = 9\n{line}\ncost = 8".encode()) == [1, 8]


@pytest.mark.parametrize(
    "line",
    ["total t = 1234.56", "total t = 1234.6.", "total t = 1.23E+03", "std t = 2", "T = 300"],
)
def test_value_is_kept_if_a_later_line_repeats_it_or_is_another_quantity(line):
    assert read(f"t = 1234.56\n{line}".encode(), ["t"]) == [1234.56]


@pytest.mark.parametrize("value", ["1235", "1234.7", "1.24E+03", "nan"])
def test_later_value_must_match_to_its_last_decimal(value):
    with pytest.raises(MissingValueError, match="t is ambiguous"):
        read(f"t = 1234.56\nfinal t = {value}".encode(), ["t"])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("mass = 1 kg", "kg"),
        ("mass = 1 [kg m^2], step = 3", "kg m^2"),
        ("mass = 1 kg step = 3", "kg"),
        ("mass: 1 N/mm2 (converged)", "N/mm2"),
        ("mass = 1 kilograms", "kilograms"),
        ("mass = 1 k", "k"),
        ("mass = 1 in", "in"),
        ("mass = 1 g\nmass = 2", ""),
        ("mass = 1 in 12 iterations", ""),
        ("mass = 1 +/- 0.2", ""),
        ("mass = 1 OK", ""),
        ("mass = 1 t = 3", ""),
        ("mass = 1, unit = g", "g"),
        ("mass = 1\nmass_unit = g", "g"),
        ('{"mass": 1, "unit": "g"}', "g"),
        ('{"mass": 1, "massUnit": "g", "unit": "s"}', "g"),
        ('{"mass": 1, "units": {"mass": "g"}}', "g"),
    ],
)
def test_unit_is_read_with_its_value(text, unit):
    printout = Printout(["mass"])
    printout.feed(text.encode())
    printout.values()
    assert printout.get_unit("mass") == unit


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_counts_for_more_than_what_was_printed(encoding, tmp_path):
    (tmp_path / "out").write_text("GRÖẞE = 2\r\n", encoding)
    printout = Printout(["mass", "größe"])
    printout.feed("größe = 9\nmass = 1".encode())
    printout.end_stream()
    printout.read_file(tmp_path / "out")
    assert printout.values() == [1, 2]


def test_names_may_differ_in_case_alone_or_hold_spaces():
    assert read(b"t = 1\nT = 2\npeak v(out) = 3", ["T", "t", "peak v(out)"]) == [2, 1, 3]


@pytest.mark.parametrize(
    "noise",
    [b"x" * 2**16, b"step\n" * 2**13, b'{"a": [\n' + b'"%b",\n' % (b"x" * 999) * 64],
    ids=["one line", "lines", "open object"],
)
def test_endless_output_takes_bounded_memory(noise):
    printout = Printout(["mass", "cost"])
    printout.feed(b"mass = 1\n")
    tracemalloc.start()
    for _ in range(16 * MAX_PIECE // len(noise)):
        printout.feed(noise)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    printout.feed(b"\ncost = 2\n")
    assert printout.values() == [1, 2]
    assert peak < 12 * MAX_PIECE


@pytest.mark.parametrize("padding", range(0, 40, 3))
def test_an_object_may_straddle_the_blocks_that_are_read(padding):
    data = b"." * (2**16 - padding) + b'\n{\n  "mass": 1,\n  "cost": 2\n}\n' + b"." * 99
    assert read(data, piece=2**16) == [1, 2]


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(FINITE, FINITE, st.binary(), st.booleans(), st.integers(1, 50))
def test_values_survive_any_noise_before_them(mass, cost, noise, as_json, piece):
    lines = f"mass = {mass:.17E}\ncost = {cost!r}".replace("E", "D")
    text = json.dumps({"mass": mass, "cost": cost}, indent=1) if as_json else lines
    assert read(noise + b"\n" + text.encode(), piece=piece) == [mass, cost]


TOKENS = ["mass", "cost", "=", " ", "\n", "1", ".", "e", "-", ",", "{", "}", '"', ":", "[", "999"]


@given(st.lists(st.sampled_from(TOKENS), max_size=30))
def test_any_output_gives_finite_numbers_or_a_reason(tokens):
    try:
        values = read(("mass = 1\ncost = 2\n" + "".join(tokens)).encode())
    except MissingValueError:
        return
    assert all(map(math.isfinite, values))
