"""Starting a program, and saying how it failed."""

import os
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from typing import IO, Any

from gsp.simulation._loops import BadOutput
from gsp.simulation.excerpts import excerpt, names_a_cause
from gsp.simulation.programs.answers import Unreadable

# Of standard output and error, only this much is read.
_TAIL_BYTES = 2**22


def start(arguments: list[str], folder: str, **streams: Any) -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(arguments, cwd=folder, **streams)
    except (OSError, ValueError) as error:
        raise BadOutput(f"could not be started: {error}") from None


def run_once(arguments: list[str], folder: str, read: Callable[[str], Any]) -> Any:
    """`read` makes the answer, and is given the program's standard output."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        process = start(arguments, folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err)
        try:
            status = process.wait()
        finally:
            process.kill()
        output = tail(out)
        if status:
            raise BadOutput(f"ended with {ending(status)}", last_words(output, err))
        try:
            return read(output)
        except Unreadable as error:
            raise BadOutput(str(error), last_words(output, err)) from None


def ending(status: int) -> str:
    return f"a signal ({signal.strsignal(-status)})" if status < 0 else f"status {status}"


def last_words(output: str, err: IO[bytes]) -> str:
    errors = tail(err)
    is_output_telling = not errors.strip() or (names_a_cause(output) and not names_a_cause(errors))
    return excerpt("standard output", output) * is_output_telling + excerpt(
        "standard error", errors
    )


def tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    return file.read().decode(errors="replace")


def for_shell(arguments: Iterable[str]) -> str:
    return " ".join(map(_quoted, arguments))


def _quoted(word: str) -> str:
    """In printable characters only, since messages escape the others and terminals act on them."""
    if word.isprintable():
        return shlex.quote(word)
    parts = (c if c.isprintable() and c not in "\\'" else _escaped(c) for c in word)
    return f"$'{''.join(parts)}'"


def _escaped(character: str) -> str:
    named = {"\t": r"\t", "\n": r"\n", "\\": r"\\"}
    return named.get(character) or "".join(rf"\x{byte:02x}" for byte in os.fsencode(character))
