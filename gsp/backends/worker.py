"""The program that each process of a `WorkerPool` runs."""

import contextlib
import faulthandler
import mmap
import os
import pickle
import struct
import sys
import traceback
from typing import Any

import numpy as np

from gsp import platforms
from gsp.arrays import Ints

LENGTH = struct.Struct("<Q")
# This worker's row of `WorkerPool.positions`.
position: Ints


def framed(message: Any) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(data)) + data


def serve(number: int, given: list[Any]) -> None:
    global position
    link, shared = platforms.join_tree(given)
    position = np.frombuffer(mmap.mmap(shared, 0), np.int64).reshape(-1, 2)[number]
    faulthandler.enable()
    with link.makefile("rb") as calls:
        try:
            while header := calls.read(LENGTH.size):
                function, arguments = pickle.loads(calls.read(*LENGTH.unpack(header)))
                answer = framed(function(*arguments))
                with contextlib.suppress(OSError, ValueError):
                    sys.stdout.flush()  # Workers are killed, with whatever they have buffered.
                link.sendall(answer)
        except (ConnectionError, KeyboardInterrupt):
            pass
        except BaseException:
            traceback.print_exc()
        os._exit(1)
