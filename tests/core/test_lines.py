import numpy as np

from damopso._core.lines import lines


def test_numbers_are_written_as_python_writes_them():
    rng = np.random.default_rng(0)
    numbers = np.concatenate(
        [
            rng.integers(0, 2**64, 50_000, np.uint64).view(np.float64),
            rng.random(5000),
            rng.integers(-(10**6), 10**6, 5000) / 10.0 ** rng.integers(-18, 12, 5000),
            2.0 ** np.arange(-1074, 1024),
            [float(f"1e{n}") for n in range(-323, 309)],
            [0.0, -0.0, np.inf, -np.inf, np.nan, 5e-324, 1.7976931348623157e308, 9007199254740993],
        ]
    )
    rows = np.zeros((len(numbers), 6))
    rows[:, 4] = numbers
    written = lines(rows, (None,), (b"ok",), {}, {}).decode().splitlines()
    assert written == [f"0,0.0,{number!r},ok,,0.0," for number in numbers.tolist()]
