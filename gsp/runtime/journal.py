"""The checkpoint: an append-only file of finished moments. docs/formats.md defines it."""

import errno
import fcntl
import json
import os
import stat
import struct
import time
import warnings
import zlib
from typing import Any

import numpy as np

from gsp.arrays import Ints
from gsp.errors import CheckpointError
from gsp.moments.tally import Tally
from gsp.runtime.work import batch_keys

VERSION = 1
_MAGIC = b"GSPCKPT\n"
_OPENING = _MAGIC + struct.pack("<I", VERSION)
# A payload's length and checksum, and then the checksum of those two.
_FRAME = struct.Struct("<III")
_ROW = np.dtype([("system", "<u4"), ("count", "<u4"), ("start", "<u8"), ("moments", "<f8", (1, 3))])
_SAVE_SECONDS = 1.0


class Journal:
    """Opening locks and reads the file. Nothing is written before `begin`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        # What the run was, or None in a new journal.
        self.header: dict[str, Any] | None = None
        # The rows read, sorted by key.
        self.keys: Ints = np.zeros(0, np.int64)
        self.counts: Ints = np.zeros(0, np.int64)
        self.tally = Tally.zeros(0)
        self._end = 0
        self._unsaved: list[tuple[Ints, Tally]] = []
        self._saved_at = time.monotonic()
        try:
            self._file = os.open(self.path, os.O_RDWR | os.O_CREAT | os.O_NONBLOCK, 0o666)
        except OSError as error:
            raise self.refusal(f"cannot be opened: {error.strerror}") from None
        try:
            self._lock()
            self._read()
        except BaseException:
            os.close(self._file)
            raise

    def refusal(self, cause: str) -> CheckpointError:
        return CheckpointError(f"checkpoint {self.path} {cause}")

    def begin(self, header: dict[str, Any]) -> None:
        """Drop a torn tail, or start a new file with this header."""
        os.ftruncate(self._file, self._end)
        if self.header is None:
            self._append(_OPENING + _framed(json.dumps(header).encode()))

    def record(self, batches: Ints, tally: Tally) -> None:
        self._unsaved.append((batches, tally))

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_at >= _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        unsaved, self._unsaved = self._unsaved, []
        if unsaved:
            batches = np.concatenate([batches for batches, _ in unsaved])
            rows = np.empty(len(batches), _ROW)
            rows["system"], rows["start"], rows["count"] = batches.T
            rows["moments"] = Tally.joined([tally for _, tally in unsaved]).moments
            # Short frames, so that a cut loses little.
            self._append(
                b"".join(_framed(rows[i : i + 1024].tobytes()) for i in range(0, len(rows), 1024))
            )
            self._saved_at = time.monotonic()

    def close(self) -> None:
        try:
            self.save()
        finally:
            os.close(self._file)

    def _append(self, data: bytes) -> None:
        try:
            written = 0
            while written < len(data):
                written += os.pwrite(self._file, data[written:], self._end + written)
            os.fsync(self._file)
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write checkpoint {self.path}: {error.strerror}. What it holds is intact: "
                "make room or move it, and run the same command to go on",
            ) from None
        self._end += len(data)

    def _lock(self) -> None:
        if not stat.S_ISREG(os.fstat(self._file).st_mode):
            raise self.refusal("is not a regular file")
        # A run that was just killed can take a moment to let go.
        for _ in range(10):
            try:
                return fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in (errno.EAGAIN, errno.EACCES):
                    return warnings.warn(
                        f"checkpoint {self.path} cannot be locked ({error.strerror}), so take care "
                        "that no other run uses it",
                        stacklevel=2,
                    )
            time.sleep(0.05)
        raise self.refusal("is in use by another run")

    def _read(self) -> None:
        with open(self._file, "rb", closefd=False) as file:
            opening = file.read(len(_OPENING))
            if not _OPENING.startswith(opening):
                if len(opening) < len(_OPENING) or not opening.startswith(_MAGIC):
                    raise self.refusal("is not a gsp checkpoint; it was left as it is")
                (version,) = struct.unpack("<I", opening[len(_MAGIC) :])
                raise self.refusal(
                    f"has format version {version}, and this gsp reads version {VERSION}. It is "
                    "damaged or from a newer gsp"
                )
            payloads, end = self._frames(file.read())
        if not payloads:
            return
        try:
            self.header = dict(json.loads(bytes(payloads[0])))
            rows = np.frombuffer(b"".join(payloads[1:]), _ROW)
        except (TypeError, ValueError):
            raise self.refusal("is damaged: its frames do not hold a header and rows") from None
        del payloads
        self._end = end
        keys = batch_keys(rows["system"].astype(np.int64), rows["start"].astype(np.int64))
        order = np.argsort(keys, kind="stable")
        self.keys, self.tally = keys[order], Tally(rows["moments"][order])
        self.counts = rows["count"][order].astype(np.int64)

    def _frames(self, data: bytes) -> tuple[list[memoryview], int]:
        """The whole frames' payloads, and where they end in the file."""
        view, payloads, at = memoryview(data), [], 0
        # After a power cut, a file system may show zeros where the last write should be.
        written = len(data.rstrip(b"\0"))
        while at + _FRAME.size <= written:
            length, checksum, own_checksum = _FRAME.unpack_from(data, at)
            start = at + _FRAME.size
            payload = view[start : start + length]
            sound = zlib.crc32(view[at : start - 4]) == own_checksum
            if sound and len(payload) < length:
                break
            if not sound or zlib.crc32(payload) != checksum:
                if sound and written + _ROW.itemsize <= start + length:
                    break
                raise self.refusal(
                    f"is damaged at byte {len(_OPENING) + at}; it was left as it is. To keep the "
                    f"work before that point, cut a copy there: head -c {len(_OPENING) + at}"
                )
            payloads.append(payload)
            at = start + length
        return payloads, len(_OPENING) + at


def _framed(payload: bytes) -> bytes:
    sizes = struct.pack("<II", len(payload), zlib.crc32(payload))
    return sizes + struct.pack("<I", zlib.crc32(sizes)) + payload
