"""Print the requirements of some extras. With --lowest, pin each to its declared minimum."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


def expand(requirements, inherited=()):
    """Each requirement, with its own environment marker and those of the extras that led to it."""
    for line in requirements:
        requirement, *marker = map(str.strip, line.split(";", 1))
        markers = [*inherited, *marker]
        if own := re.fullmatch(rf"{project['name']}\[(.*)\]", requirement):
            for name in own[1].split(","):
                yield from expand(project["optional-dependencies"][name], markers)
        else:
            yield requirement, " and ".join(f"({marker})" for marker in markers)


extras = [argument for argument in sys.argv[1:] if argument != "--lowest"]
wanted = [*project["dependencies"], *(f"{project['name']}[{extra}]" for extra in extras)]
for requirement, marker in expand(wanted):
    pinned = requirement.replace(">=", "==") if "--lowest" in sys.argv else requirement
    print(f"{pinned}; {marker}" if marker else pinned)
