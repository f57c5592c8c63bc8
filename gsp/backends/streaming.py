"""The mappers and reducers of Hadoop Streaming. An input line ends with a number."""

import base64
import os
import pickle
import sys
import zipfile
from pathlib import Path

from gsp.backends.waves import Shipment, map_task, reduce_task


def main(role: str) -> None:
    workers, tasks = pickle.loads(Path("gsp-tasks").read_bytes())
    numbers = [int(line.split()[-1]) for line in sys.stdin]
    with open(os.dup(1), "w") as out:
        os.dup2(2, 1)  # What the simulator prints must not pass for an answer.
        for number in numbers:
            if role == "deal":
                out.writelines(f"{i}\t{i}\n" for i in range(number, len(tasks), workers))
            elif role == "screen":
                out.write(_line(reduce_task(tasks[number])))
            else:
                for task in tasks[number::workers]:
                    out.write(_line(map_task("", _shipment, task)))


def _shipment() -> Shipment:
    sys.path.append(os.path.realpath("gsp-shipment"))
    with zipfile.ZipFile("gsp-shipment") as archive:
        shipment: Shipment = pickle.loads(archive.read("job"))
    return shipment


def _line(answer: object) -> str:
    return f"gsp\t{base64.b64encode(pickle.dumps(answer)).decode()}\n"


if __name__ == "__main__":
    main(sys.argv[1])
