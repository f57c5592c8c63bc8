"""Simulators that are programs."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

from gsp.arrays import Ints
from gsp.errors import InputError
from gsp.moments.tally import DREW
from gsp.rng.program_seeds import ProgramSeeds
from gsp.rng.streams import Streams
from gsp.simulation.programs import answers, placeholders
from gsp.simulation._loops import BadOutput
from gsp.simulation.functions import FunctionSampler, identity_of
from gsp.simulation.instances import Shuffled
from gsp.simulation.sampler import Observations, Sampler, Simulator, ending
from gsp.systems.sequences import example_of, is_large
from gsp.systems.space import Candidates

_Path = str | os.PathLike[str]
# Of standard output and error, only this much is read.
_TAIL_BYTES = 2**20
_MAX_DIGESTED_BYTES = 2**24


class Command:
    """A program that runs one replication, to pass to `Problem`.

    It prints its answer as the last line of standard output: a number, ``name=value`` pairs or a
    JSON object.

    Parameters
    ----------
    arguments : sequence of str, or str
        The program and its arguments; a string is split first. No shell is involved. ``{name}``
        stands for a column of the system, ``{index}``, ``{replication}`` or ``{seed}``. The program
        must take all its randomness from the last, an integer from 1 to 2^31 - 1.
    templates : sequence of paths
        Files that are filled in likewise, and written to a fresh folder in which the program runs.
        The folder is kept if the replication fails.
    """

    def __init__(self, arguments: str | Iterable[Any], *, templates: Iterable[_Path] = ()) -> None:
        try:
            words = shlex.split(arguments) if isinstance(arguments, str) else map(str, arguments)
        except (TypeError, ValueError) as error:
            raise InputError(f"arguments must be a program and its arguments: {error}") from None
        self._arguments, self._home = list(words), os.getcwd()
        if not self._arguments:
            raise InputError("arguments must begin with a program")
        self._templates: dict[str, tuple[str, int]] = {}
        for path in [templates] if isinstance(templates, str | os.PathLike) else templates:
            self._add_template(Path(path))
        self._locate_files()

    def __repr__(self) -> str:
        return f"Command({self._arguments!r}, templates={list(self._templates)!r})"

    def _add_template(self, path: Path) -> None:
        if path.name in self._templates:
            raise InputError(f"two templates are named {path.name}")
        try:
            text = path.read_bytes().decode(errors="surrogateescape")
        except OSError as error:
            raise InputError(f"cannot read the template {path}: {error.strerror}") from None
        self._templates[path.name] = text, path.stat().st_mode & 0o777

    def _locate_files(self) -> None:
        """A program that runs in another folder must still find itself and its script."""
        program = self._arguments[0]
        is_made = "{" in program or os.path.normpath(program) in self._templates
        if not (is_made or shutil.which(program)):
            advice = f". For a file here, write ./{program}" if os.path.isfile(program) else ""
            raise InputError(f"there is no program {program!r}, or it may not be run{advice}")
        # The arguments that name something in this folder, as they were given, by position.
        self._nearby = {
            position: word
            for position, word in enumerate(self._arguments)
            if os.path.exists(word) and not os.path.isabs(word)
        }
        for position, word in enumerate(self._arguments if self._templates else ()):
            is_path = word.startswith(("./", "../")) or (position == 0 and os.sep in word)
            is_script = position == 1 and os.path.isfile(word)
            is_outside = os.path.exists(word) and os.path.normpath(word) not in self._templates
            if (is_path or is_script) and is_outside:
                self._arguments[position] = os.path.abspath(word)

    def _on_this_host(self) -> tuple[str, list[str]]:
        """The folder to run in, and the arguments.

        A node may lack the folder in which the command was made, or its files. Hadoop and Spark
        put the files that they ship in the task's own folder.
        """

        def fitness(folder: str) -> tuple[bool, int]:
            found = sum(os.path.exists(Path(folder, word)) for word in self._nearby.values())
            return os.access(folder, os.X_OK), found

        if fitness(os.curdir) <= fitness(self._home):
            return self._home, self._arguments
        arguments = self._arguments.copy()
        for position, word in self._nearby.items():
            if arguments[position] != word and os.path.exists(word):
                arguments[position] = os.path.abspath(word)
        return os.path.abspath(os.curdir), arguments


class CommandSimulator(Simulator):
    # Only in a worker's session can the program's own children be ended.
    runs_inline = False

    def __init__(
        self, command: Command, systems: Sequence[Any], instances: Sequence[Any] | None = None
    ) -> None:
        self._command, self._systems, self.instances = command, systems, instances
        columns = list(placeholders.fields_of(example_of(systems)))
        of_instance = [] if instances is None else list(placeholders.instance_fields(instances[0]))
        known, used = [*columns, *of_instance, *placeholders.BUILT_IN], set[str]()
        for word in command._arguments:
            used.update(placeholders.used(word, known, "the command"))
        for name, (text, _) in command._templates.items():
            used.update(placeholders.used(text, known, f"the template {name}"))
        for name in used.intersection(columns, of_instance):
            raise InputError(f"systems and instances both have {{{name}}}, so rename one")
        if of_instance and used.isdisjoint(of_instance):
            raise InputError(f"the command never uses an instance: {{{'}, {'.join(of_instance)}}}")
        for name in used.intersection([*columns, *of_instance], placeholders.BUILT_IN):
            raise InputError(f"{{{name}}} is filled in by gsp, so rename the column {name!r}")
        if "seed" not in used and not of_instance:
            raise InputError(
                "the command never uses {seed}, so its replications would be all alike or could "
                "not be repeated. Pass it to the program's generator, in an argument or a template"
            )
        if (is_large(systems) or len(systems) > 1) and not used.intersection([*columns, "index"]):
            raise InputError(f"the command uses none of the systems' columns: {', '.join(columns)}")

    def sampler(self, streams: Streams) -> Sampler:
        return _CommandSampler(self._command, self._systems, streams, self.instances)

    def identity(self) -> dict[str, Any]:
        return identity_of(self._systems, False, self.instances)

    def repeat_advice(self, streams: Streams, index: int, replication: int) -> str:
        values = _Values(self._systems, streams, self.instances).of(index, replication)
        _, arguments = self._command._on_this_host()
        line = _for_shell(placeholders.filled(word, values) for word in arguments)
        folder = f", in the folder gsp-{index}-{replication}-* under {tempfile.gettempdir()}"
        return f"The command was: {line}{folder if self._command._templates else ''}"

    def over(self, systems: Candidates) -> Simulator:
        return CommandSimulator(self._command, systems)

    def code(self) -> object:
        command = self._command
        home, arguments = command._on_this_host()
        paths = [shutil.which(arguments[0]) or "", *arguments]
        files = [_content(Path(home, path)) for path in paths]
        return command._arguments, command._templates, files


class _CommandSampler(FunctionSampler):
    def __init__(
        self,
        command: Command,
        systems: Sequence[Any],
        streams: Streams,
        instances: Sequence[Any] | None,
    ) -> None:
        super().__init__(self._run, systems, streams)
        self._command, self._values = command, _Values(systems, streams, instances)
        if instances is not None:
            self.to_report = 0  # No instance is to be replayed.
        self._home, self._arguments = command._on_this_host()
        # Of the latest replication: its command, and its folder if it has one.
        self._line, self._folder = "", ""

    def observe(self, batches: Ints, deadline: float) -> Observations:
        try:
            with self.blaming_position():
                try:
                    found = self.call(batches, deadline)
                except BadOutput as error:
                    what, *details = error.args
                    raise BadOutput(what, "".join([*details, self._advice()])) from None
        except Exception:
            self._folder = ""  # It is kept.
            raise
        finally:
            self._remove_folder()
        found.traits[...] |= DREW
        return found

    def _run(self, *_: Any) -> Any:
        self._remove_folder()
        index, replication = self.position.tolist()
        values = self._values.of(index, replication)
        arguments = [placeholders.filled(word, values) for word in self._arguments]
        self._line = _for_shell(arguments)
        if self._command._templates:
            self._write_templates(values, f"gsp-{index}-{replication}-")
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            folder = self._folder or self._home
            try:
                status = subprocess.call(
                    arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err, cwd=folder
                )
            except OSError as error:
                raise BadOutput(f"could not be started: {error}") from None
            return _answer(status, _tail(out), err)

    def _write_templates(self, values: dict[str, Any], prefix: str) -> None:
        self._folder = tempfile.mkdtemp(prefix=prefix)
        for name, (text, mode) in self._command._templates.items():
            file = Path(self._folder, name)
            file.write_bytes(placeholders.filled(text, values).encode(errors="surrogateescape"))
            file.chmod(mode)

    def _remove_folder(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = ""

    def _advice(self) -> str:
        change = f"cd {_quoted(self._folder)} && " if self._folder else ""
        return f"Repeat it with: {change}{self._line}"


def _for_shell(arguments: Iterable[str]) -> str:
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


class _Values:
    """What the placeholders stand for."""

    def __init__(
        self, systems: Sequence[Any], streams: Streams, instances: Sequence[Any] | None
    ) -> None:
        self._systems, self._seeds = systems, ProgramSeeds(streams, len(systems))
        self._instances = None if instances is None else Shuffled(instances, streams)

    def of(self, index: int, replication: int) -> dict[str, Any]:
        values = placeholders.fields_of(self._systems[index])
        if self._instances:
            values |= placeholders.instance_fields(self._instances[replication])
        seed = self._seeds.of(index, replication)
        return values | {"seed": seed, "index": index, "replication": replication}


def _answer(status: int, output: str, err: IO[bytes]) -> Any:
    if status:
        how = f"a signal ({signal.strsignal(-status)})" if status < 0 else f"status {status}"
        said = ending("standard error", _tail(err)) or ending("standard output", output)
        raise BadOutput(f"ended with {how}", said)
    line = output.strip().replace("\r", "\n").rpartition("\n")[2].strip().lstrip("\ufeff")
    with contextlib.suppress(ValueError, RecursionError):
        return answers.parse(line)
    what = f"printed {line[:100]!r} last" if line else "printed nothing"
    raise BadOutput(
        f"{what}, where a number, name=value pairs or a JSON object should be",
        ending("standard error", _tail(err)),
    )


def _tail(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    return file.read().decode(errors="replace")


def _content(path: Path) -> object:
    """What shows that a file has changed."""
    with contextlib.suppress(OSError, ValueError):
        if path.is_file():
            size = path.stat().st_size
            return (
                path.read_bytes() if size <= _MAX_DIGESTED_BYTES else (size, path.stat().st_mtime)
            )
    return None
