"""The checkpoint file: an uncompressed ``.npz`` with a JSON manifest and a checksum.

The checksum finds accidents. Anyone can recompute it, so the reader does not lean on it: no more
is allocated than the file holds, and nothing in the file is evaluated.
"""

import hashlib
import io
import json
import math
import struct
import zipfile
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from damopso.exceptions import CheckpointError

FORMAT = "damopso-checkpoint"
VERSION = 4

_MANIFEST = "damopso.npy"
_ZIP_START = b"PK\x03\x04"
_FIRST_NAME_OFFSET = 30
_CHECKSUM_PREFIX = b"sha256:"
_DIGEST_LENGTH = 64
_MAX_MEMBERS = 4096
_CHUNK = 1 << 20

_DTYPES = ("<f8", "<i8", "<u8", "<f4", "<i4", "<u4", "|i1", "|u1", "|b1")
# What `zipfile` raises for a malformed archive.
_ZIP_ERRORS = (zipfile.BadZipFile, EOFError, NotImplementedError, ValueError, struct.error)


class Snapshot(NamedTuple):
    """A study's state as JSON data and named arrays, none of which the study will change."""

    manifest: dict[str, Any]
    arrays: dict[str, NDArray[Any]]
    version: int = VERSION


def encode(snapshot: Snapshot) -> bytes:
    """Return the file's bytes. Equal snapshots give equal bytes."""
    manifest = {"format": FORMAT, "version": snapshot.version, **snapshot.manifest}
    text = json.dumps(manifest, separators=(",", ":")).encode("ascii")
    members = {_MANIFEST: np.frombuffer(text, np.uint8)}
    members |= {f"{name}.npy": array for name, array in snapshot.arrays.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.comment = _CHECKSUM_PREFIX + bytes(_DIGEST_LENGTH)
        for name, array in members.items():
            # A bare ZipInfo has a fixed date, where a bare name would get the time of day.
            with archive.open(
                zipfile.ZipInfo(name), "w", force_zip64=array.nbytes > 2**30
            ) as member:
                np.lib.format.write_array(member, _portable(array), (1, 0), allow_pickle=False)
    with buffer.getbuffer() as view:
        view[-_DIGEST_LENGTH:] = hashlib.sha256(view[:-_DIGEST_LENGTH]).hexdigest().encode()
    return buffer.getvalue()


def _portable(array: NDArray[Any]) -> NDArray[Any]:
    array = array.astype(array.dtype.newbyteorder("<"), order="C", copy=False)
    if array.dtype.str not in _DTYPES:
        raise TypeError(f"a checkpoint cannot hold an array of {array.dtype}")
    return array


def decode(file: IO[bytes]) -> Snapshot:
    """Read a snapshot, or raise `CheckpointError` with the cause."""
    size = file.seek(0, io.SEEK_END)
    with _open_archive(file, size) as archive:
        members = _list_members(archive, size)
        # A newer format may have another kind of checksum, so its version is read first.
        manifest, version = _parse_manifest(_read_array(archive, members.pop(_MANIFEST)))
        _verify_checksum(file, size)
        arrays = {name[:-4]: _read_array(archive, info) for name, info in members.items()}
    return Snapshot(manifest, arrays, version)


def _open_archive(file: IO[bytes], size: int) -> zipfile.ZipFile:
    if size == 0:
        raise CheckpointError("it is empty")
    file.seek(0)
    start = file.read(_FIRST_NAME_OFFSET + len(_MANIFEST))
    begins_as_ours = _ZIP_START.startswith(start[:4]) and _MANIFEST.encode().startswith(
        start[_FIRST_NAME_OFFSET:]
    )
    try:
        archive = zipfile.ZipFile(file)
    except _ZIP_ERRORS:
        if begins_as_ours:
            raise CheckpointError("it is truncated, or damaged at its end") from None
        raise CheckpointError("it is not a damopso checkpoint (not an .npz file)") from None
    if _MANIFEST not in archive.namelist():
        if begins_as_ours:
            raise CheckpointError("it is damaged: its manifest is missing")
        raise CheckpointError("it is not a damopso checkpoint (an archive of something else)")
    return archive


def _list_members(archive: zipfile.ZipFile, size: int) -> dict[str, zipfile.ZipInfo]:
    infos = archive.infolist()
    if len(infos) > _MAX_MEMBERS:
        raise CheckpointError(f"it is damaged: it lists {len(infos):,} arrays")
    members = {info.filename: info for info in infos}
    if len(members) < len(infos) or not all(name.endswith(".npy") for name in members):
        raise CheckpointError("it is damaged: its arrays' names repeat or are malformed")
    # The sum also catches members that overlap, the way to inflate a file without compression.
    if sum(info.compress_size for info in infos) > size or any(
        not 0 <= info.header_offset < size for info in infos
    ):
        raise CheckpointError("it is damaged: it claims more data than it holds")
    return members


def _read_array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> NDArray[Any]:
    name = repr(info.filename[:80])
    if info.compress_type != zipfile.ZIP_STORED or info.flag_bits & 1:
        raise CheckpointError(f"it was altered: {name} is compressed or encrypted")
    if info.file_size != info.compress_size:
        raise CheckpointError(f"it is damaged: {name} claims more data than it holds")
    try:
        data = archive.read(info)
    except _ZIP_ERRORS:
        raise CheckpointError(f"it is damaged or altered: {name} fails its checksum") from None

    # NumPy reads only the header: its own reader would allocate whatever that claims.
    stream = io.BytesIO(data)
    try:
        plain = np.lib.format.read_magic(stream) == (1, 0)
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    except Exception:  # Its parser raises errors of many kinds.
        plain = False
    if not plain or fortran_order:
        raise CheckpointError(f"it is damaged: {name} has no valid array header")
    if dtype.str not in _DTYPES:
        raise CheckpointError(f"it was altered: {name} holds {dtype.str!r}, not plain numbers")
    end = stream.tell()
    try:
        if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != len(data) - end:
            raise ValueError
        array = np.frombuffer(data, dtype, offset=end).reshape(shape)
    except ValueError, TypeError:
        raise CheckpointError(
            f"it is damaged: {name} claims shape {shape} but holds {len(data) - end} bytes"
        ) from None
    return array.astype(dtype.newbyteorder("="))


def _parse_manifest(array: NDArray[Any]) -> tuple[dict[str, Any], int]:
    try:
        manifest = json.loads(array.tobytes())
    except ValueError, RecursionError:
        raise CheckpointError("it is damaged: its manifest is not JSON") from None
    if not isinstance(manifest, dict) or manifest.pop("format", None) != FORMAT:
        raise CheckpointError("it is not a damopso checkpoint (its manifest is of another format)")
    version = manifest.pop("version", None)
    if type(version) is not int or version < 1:
        raise CheckpointError("it is damaged: its manifest has no valid version")
    if version > VERSION:
        raise CheckpointError(
            f"it is in a newer format (version {version}; this damopso reads up to {VERSION}). "
            "Upgrade damopso"
        )
    return manifest, version


def _verify_checksum(file: IO[bytes], size: int) -> None:
    file.seek(0)
    digest = hashlib.sha256()
    sealed = size - _DIGEST_LENGTH
    for offset in range(0, sealed, _CHUNK):
        digest.update(file.read(min(_CHUNK, sealed - offset)))
    if file.read() != digest.hexdigest().encode():
        raise CheckpointError("it is damaged, truncated or altered: its checksum does not match")


def read_checksum(path: str) -> bytes:
    """Return the checksum that the file at `path` ends in, without verifying it."""
    with open(path, "rb") as file:
        file.seek(max(file.seek(0, io.SEEK_END) - _DIGEST_LENGTH, 0))
        return file.read()


def checksum_of(data: bytes) -> bytes:
    """Return the checksum of an encoded snapshot, which tells it from every other."""
    return data[-_DIGEST_LENGTH:]
