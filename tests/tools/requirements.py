"""Print the requirements of some extras. With --lowest, pin each to its declared minimum."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


def expand(extra):
    for requirement in project["optional-dependencies"][extra]:
        if own := re.fullmatch(rf"{project['name']}\[(.*)\]", requirement):
            for name in own[1].split(","):
                yield from expand(name)
        else:
            yield requirement


extras = [argument for argument in sys.argv[1:] if argument != "--lowest"]
for line in [*project["dependencies"], *(r for extra in extras for r in expand(extra))]:
    print(line.replace(">=", "==") if "--lowest" in sys.argv else line)
