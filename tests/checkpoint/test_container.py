"""The file format alone. Hostile files are built with NumPy and zipfile, and carry a valid seal."""

import hashlib
import io
import json
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest

from damopso import CheckpointError
from damopso._storage.container import Snapshot, decode, encode

ARRAYS = {
    "core.x": np.arange(6.0).reshape(2, 3),
    "core.ids": np.array([-1, 2**62]),
    "core.bits": np.array([2**64 - 1], np.uint64),
    "core.none": np.empty((0, 4)),
    "core.scalar": np.array(np.nan),
}
GOOD = encode(Snapshot({"note": "é"}, ARRAYS))


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def manifest(text=None, **fields):
    text = text or json.dumps({"format": "damopso-checkpoint", "version": 1, **fields})
    return npy(np.frombuffer(text.encode(), np.uint8))


def seal(data):
    return bytes(data[:-64]) + hashlib.sha256(data[:-64]).hexdigest().encode()


def build(members, compression=zipfile.ZIP_STORED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = b"sha256:" + bytes(64)
        archive.writestr("damopso.npy", members.pop("damopso.npy", manifest()))
        for name, data in members.items():
            archive.writestr(name, data, compression)
    return seal(buffer.getvalue())


def refusal(data, max_bytes=2_000_000):
    """Return the cause, having checked that finding it took little memory."""
    tracemalloc.start()
    try:
        with pytest.raises(CheckpointError) as caught:
            decode(io.BytesIO(data))
        assert tracemalloc.get_traced_memory()[1] < max_bytes
    finally:
        tracemalloc.stop()
    return str(caught.value)


@pytest.mark.parametrize("read", [lambda file: decode(file).arrays, np.load])
def test_we_and_numpy_read_back_the_same_arrays(read):
    arrays = read(io.BytesIO(GOOD))
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)


def test_a_file_built_from_the_documented_format_is_read():
    snapshot = decode(io.BytesIO(build({"damopso.npy": manifest(a=1), "b.npy": npy(np.eye(2))})))
    assert snapshot.manifest == {"a": 1}
    assert snapshot.arrays["b"].tolist() == [[1, 0], [0, 1]]


def test_strided_and_big_endian_arrays_keep_their_values():
    arrays = {"a": np.arange(6.0).reshape(2, 3).T, "b": np.array([1, 256], ">i8")}
    back = decode(io.BytesIO(encode(Snapshot({}, arrays)))).arrays
    assert back["a"].tolist() == [[0, 3], [1, 4], [2, 5]]
    assert back["b"].tolist() == [1, 256]


def test_objects_are_never_written():
    with pytest.raises(TypeError, match="object"):
        encode(Snapshot({}, {"a": np.array([print])}))


def test_every_truncation_is_called_one():
    assert "empty" in refusal(b"")
    for size in range(1, len(GOOD)):
        with pytest.raises(CheckpointError, match="truncated"):
            decode(io.BytesIO(GOOD[:size]))


def test_a_change_to_any_byte_is_refused():
    for index in range(len(GOOD)):
        data = bytearray(GOOD)
        data[index] ^= 1 << index % 8
        with pytest.raises(CheckpointError):
            decode(io.BytesIO(data))
    assert "altered" in refusal(GOOD + b"\n")


def test_no_resealed_change_to_a_byte_escapes_as_another_error():
    outcomes = set()
    for index in range(len(GOOD)):
        data = bytearray(GOOD)
        data[index] = 0xFF if index % 2 else data[index] ^ 0x41
        try:
            outcomes.add(type(decode(io.BytesIO(seal(data)))))
        except CheckpointError:
            outcomes.add(CheckpointError)
    assert outcomes == {Snapshot, CheckpointError}


@pytest.mark.parametrize("write", [np.savez, np.savez_compressed])
def test_an_edit_with_numpy_is_called_an_alteration(write):
    buffer = io.BytesIO()
    write(buffer, **{**np.load(io.BytesIO(GOOD)), "core.x": np.zeros((2, 3))})
    assert "altered" in refusal(buffer.getvalue())


def test_other_files_are_called_foreign():
    archive = io.BytesIO()
    np.savez(archive, x=np.eye(3))
    other_format = build({"damopso.npy": manifest(format="other")})
    for data in archive.getvalue(), npy(np.eye(3)), pickle.dumps([1]), b"id,x\n", other_format:
        assert "not a damopso checkpoint" in refusal(data)


def test_a_newer_format_is_named_even_if_its_seal_differs():
    data = build({"damopso.npy": manifest(version=99)})[:-64] + bytes(64)
    assert "newer format (version 99" in refusal(data)


@pytest.mark.parametrize(
    "member",
    [manifest("[" * 100_000), manifest("{"), manifest(version=True), manifest(version="1")],
    ids=["deep", "unfinished", "bool", "text"],
)
def test_a_malformed_manifest_is_refused(member):
    # The JSON parser nests lists until the C stack is used up, which takes about 3 MB of them.
    assert "manifest" in refusal(build({"damopso.npy": member}), max_bytes=8_000_000)


def test_a_pickle_inside_is_not_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    assert "not plain numbers" in refusal(build({"a.npy": npy(np.array([Trap()]))}))
    assert not (tmp_path / "ran").exists()


def test_a_zip_bomb_is_not_unpacked():
    assert "compressed" in refusal(build({"a.npy": npy(np.zeros(10**6))}, zipfile.ZIP_DEFLATED))


@pytest.mark.parametrize(
    "shape", [(10**12,), (2**32, 2**32), (1,), (-2,), (2, -1), (2,) + (1,) * 70]
)
def test_an_array_header_that_lies_is_refused(shape):
    buffer = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, header)
    assert "'a.npy'" in refusal(build({"a.npy": buffer.getvalue() + bytes(16)}))


@pytest.mark.parametrize("fields", [(20,), (24,), (20, 24), (42,)], ids=str)
def test_a_zip_directory_that_lies_is_refused(fields):
    data = bytearray(build({"a.npy": npy(np.eye(2))}))
    for offset in fields:  # The stored size, the full size and the member's place.
        struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + offset, 2**31)
    assert "claims more data" in refusal(seal(data))
