"""The `rconsql` command: its subcommands, and what surrounds each of them."""

import errno
import io
import signal
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from traceback import extract_tb
from typing import Any, NoReturn

import click

from rconsql.cli.shortcuts import quick_start
from rconsql.cli.status import discard, say, showing_progress, tolerating_closed_pipe
from rconsql.commands import all_commands
from rconsql.errors import NO_ROOM, OUR_FAULT, RconsqlError, RconsqlWarning, ThresholdError
from rconsql.messages import VERSION
from rconsql.messages.passwords import hiding_passwords, mask_error
from rconsql.options.addresses import admit_arguments
from rconsql.present.table import printable

_BELOW_THRESHOLD, _ERROR, _INTERRUPTED = 1, 2, 130
_FAILED_WRITES = (*NO_ROOM, errno.EIO, errno.EBADF)


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, RconsqlWarning):
        say(f"Warning: {printable(str(message))}")


class _ShellCommands(Mapping[str, click.Command]):
    """Each is built when it is asked for, since that imports all that it needs."""

    def __getitem__(self, name: str) -> click.Command:
        command = all_commands()[name]
        from rconsql.cli.commands import ShellCommand

        return ShellCommand(command)

    def __iter__(self) -> Iterator[str]:
        return iter(all_commands())

    def __len__(self) -> int:
        return len(all_commands())


class _Commands(click.Group):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _ShellCommands()  # type: ignore[assignment]

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, commands in groupby(all_commands().values(), lambda each: each.section):
            with formatter.section(title):
                formatter.write_dl([(f"{each.name:{width}}", each.summary) for each in commands])
        click.Command.format_options(self, ctx, formatter)  # A group's would list them again.

    def main(self, *arguments: Any, **settings: Any) -> Any:
        with hiding_passwords():
            return super().main(*arguments, **settings)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # --help and --version are printed from here.
        with _ending_in_one_message():
            if not ctx.resilient_parsing:  # Otherwise the shell is only completing a word.
                _admit_words(args)
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with (
            _ending_in_one_message(),
            warnings.catch_warnings(),
            showing_progress(),
            tolerating_closed_pipe(),
        ):
            warnings.simplefilter("always", RconsqlWarning)
            warnings.showwarning = _show_warning
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="`rconsql COMMAND --help` has a command's options and examples.",
)
@click.version_option(VERSION, prog_name="rconsql")
def cli() -> None:
    """Measure how well an event log follows a set of temporal rules.

    \b
    Examples:
      rconsql measure orders.csv rules.rcon
      rconsql measure orders.csv 'Order => F[0, 5d] Ship' --level violations
      rconsql discover orders.xes -o mined.rcon
    """


def main() -> None:
    for ending in filter(None, (signal.SIGTERM, getattr(signal, "SIGHUP", None))):
        if signal.getsignal(ending) != signal.SIG_IGN:  # As it is under nohup.
            signal.signal(ending, signal.default_int_handler)
    # With PYTHONUNBUFFERED, a full disk would cut a write short without an error.
    if isinstance(raw := getattr(sys.stdout, "buffer", None), io.FileIO):
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), sys.stdout.encoding)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with quick_start(sys.argv[1:]):
        cli(prog_name="rconsql")


@contextmanager
def _ending_in_one_message() -> Iterator[None]:
    """Whatever stops a command becomes one message and an exit status."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError) as error:
        mask_error(error)
        raise  # click ends these itself.
    except ThresholdError as error:
        _stop(f"Failed: {error}", _BELOW_THRESHOLD)
    except RconsqlError as error:
        _stop(f"Error: {error}")
    except KeyboardInterrupt:
        _stop("Interrupted.", _INTERRUPTED)
    except MemoryError:
        _stop("Error: out of memory. Free some, or measure fewer rules or cases at a time.")
    except OSError as error:
        _stop(f"Error: {_of_the_system(error)}")
    except Exception as error:
        _stop(f"Error: {_unexpected(error)}. {OUR_FAULT}")


def _admit_words(words: Sequence[str]) -> None:
    """Look for passwords before click reads the command line, as its own errors quote any word."""
    parts = [
        part for word in words for part in (word.split("=", 1) if word[:2] == "--" else [word])
    ]
    names = ("db" if before == "--db" else "" for before in ["", *parts])
    admit_arguments(zip(names, parts, strict=False))


def _of_the_system(error: OSError) -> str:
    cause = error.strerror or str(error)
    # Readers and writers of files name them in errors of their own, which leaves this stream.
    if error.filename is None and error.errno in _FAILED_WRITES:
        discard(sys.stdout)
        return f"standard output: {cause}. Send it to a place with room that you may write to."
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in NO_ROOM:
        return f"{place}{cause}. Free some space on that disk."
    return f"{place}{cause}. Check the files, your rights to them, and the temporary folder."


def _unexpected(error: Exception) -> str:
    """What a report needs in place of the traceback: the error, and our last line before it."""
    package = Path(__file__).parents[1]
    *_, last = (f for f in extract_tb(error.__traceback__) if package in Path(f.filename).parents)
    cause = str(error)
    place = f"{Path(last.filename).relative_to(package)}:{last.lineno}"
    return f"{type(error).__name__} at {place} of rconsql {VERSION}: {cause[:500].rstrip('.')}"


def _stop(message: str, status: int = _ERROR) -> NoReturn:
    say(printable(message))
    raise SystemExit(status)
