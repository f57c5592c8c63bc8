"""The `gsp` command. Until the arguments are parsed, it imports only the standard library."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from gsp.cli.parser import build_parser
from gsp.errors import InputError, SimulationError
from gsp.runtime.stopping import Stopped

FAILED, BAD_INPUT, STOPPED = 1, 2, 75


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    warnings.formatwarning = _format_warning
    try:
        module = importlib.import_module(f"gsp.cli.{arguments.command}")
        status: int = module.main(arguments)
        sys.stdout.flush()
    except (KeyboardInterrupt, Stopped):
        print("gsp: stopped", file=sys.stderr)
        return STOPPED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (InputError, SimulationError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) and not error.filename else None
        print(f"gsp: error: {cause or error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return status


def _format_warning(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"gsp: warning: {message}\n"
