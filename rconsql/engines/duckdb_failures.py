"""DuckDB's errors as ours. It gives no SQLSTATE, so the advice goes by their class and words."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from rconsql.engines import failures
from rconsql.errors import NO_ROOM, OUR_FAULT, RconsqlError

# Other errors may quote the user's values, which can say anything.
_OF_WRITING = (
    duckdb.IOException,
    duckdb.FatalException,
    duckdb.TransactionException,
    duckdb.OutOfMemoryException,
)

# The first row that fits gives the advice. An error that fits none comes from SQL of our making.
_REMEDIES: tuple[tuple[type[duckdb.Error], str, str], ...] = (
    (duckdb.OutOfMemoryException, "", "Raise $memory_limit, or free some memory and disk space."),
    (
        duckdb.IOException,
        r"\block\b",
        "Close the program that holds the file (a BI tool, a notebook), and try again.",
    ),
    (
        duckdb.Error,
        "different configuration|file handle conflict",
        "This process has the file open: pass that connection as db=.",
    ),
    (duckdb.Error, "read-only", "Open the connection for writing, or write to a file with -o."),
    (duckdb.IOException, "", "Check that the file is whole, of the right kind, and yours to use."),
    (duckdb.SerializationException, "", "Check that the file is whole, and from no later DuckDB."),
    (duckdb.ConnectionException, "", "Pass a connection that is open."),
    (duckdb.PermissionException, "", "Pass a connection whose settings allow that."),
    (duckdb.Error, "has been locked", "Leave out memory_limit, or set it before you lock."),
    (duckdb.Error, "transaction is aborted", failures.END_TRANSACTION),
    (duckdb.TransactionException, "", failures.OTHER_WRITER),
    (duckdb.DependencyException, "", "Drop what depends on the table, or name another."),
    (duckdb.Error, "(Schema|Catalog) .*does not exist", failures.CREATE_SCHEMA),
    (duckdb.CatalogException, "already exists", failures.NAME_TAKEN),
    (duckdb.OutOfRangeException, "Overflow in (add|sub|mul)", failures.TOO_LARGE),
    (duckdb.ConversionException, "", failures.CHECK_DATA),
    (duckdb.TypeMismatchException, "", failures.CHECK_DATA),
    (duckdb.BinderException, r"\btypes?\b", failures.CHECK_DATA),
    (duckdb.BinderException, "", failures.CHECK_VIEW),
    (duckdb.CatalogException, "", failures.CHECK_VIEW),
    (
        duckdb.InvalidInputException,
        "",
        "Check the log's values, and any view behind it.",
    ),
)


class _NoRoomError(RconsqlError):
    """A write failed for lack of disk space."""


@contextmanager
def guarded(title: str) -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.Error as error:
        problem = _no_room(title, error) or failures.failure(title, str(error), _remedy(error))
        raise problem from None
    except _NoRoomError:
        raise
    except (RconsqlError, OSError) as error:
        # A reader that cannot spill or make a scratch copy blames the log.
        if full := _no_room(title, error) or _no_room(title, error.__context__):
            raise full from None
        raise
    except RuntimeError as error:
        if "interrupted" in str(error):  # How DuckDB reports Ctrl-C.
            raise KeyboardInterrupt from None
        raise


def lack_of_room(error: BaseException | None) -> str | None:
    """The system's words for it, if that is why a write failed. DuckDB may bury them."""
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return error.strerror
    if not isinstance(error, _OF_WRITING):
        return None
    if "max_temp_directory_size" in str(error):  # By default, most of the disk's free space.
        return "No space left for temporary data"
    return next((words for words in map(os.strerror, NO_ROOM) if words in str(error)), None)


def _no_room(title: str, error: BaseException | None) -> RconsqlError | None:
    if (cause := lack_of_room(error)) is None or getattr(error, "filename", None):
        return None  # An error that names its file says enough.
    if isinstance(error, OSError) or re.search("duckdb_temp_|temp_directory", str(error)):
        return _NoRoomError(
            f"{title}: cannot write to the temporary folder {tempfile.gettempdir()} ({cause}). "
            "Free some disk space there, or name another folder in TMPDIR."
        )
    return _NoRoomError(
        f"{title}: cannot write the database ({cause}). "
        "Free some disk space, or raise your limit on it, and try again."
    )


def _remedy(error: duckdb.Error) -> str:
    cause = str(error).partition("\n")[0]  # Further lines quote the statement.
    for kind, words, remedy in _REMEDIES:
        if isinstance(error, kind) and re.search(words, cause):
            return remedy
    return OUR_FAULT
