"""Whatever stops a command becomes one message and an exit status."""

import errno
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from traceback import extract_tb
from typing import NoReturn

import click

from rconsql.cli.status import discard, say
from rconsql.errors import NO_ROOM, OUR_FAULT, RconsqlError, ThresholdError
from rconsql.messages import VERSION
from rconsql.messages.passwords import mask_error
from rconsql.options.addresses import admit_arguments
from rconsql.present.table import printable

_BELOW_THRESHOLD, _ERROR, _INTERRUPTED = 1, 2, 130
_FAILED_WRITES = (*NO_ROOM, errno.EIO, errno.EBADF)


@contextmanager
def ending_in_one_message() -> Iterator[None]:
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


def admit_words(words: Sequence[str]) -> None:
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
