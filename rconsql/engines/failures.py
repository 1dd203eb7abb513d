"""An engine's error as one line, with the advice that fits its cause."""

from rconsql.errors import OUR_FAULT, RconsqlError
from rconsql.messages.passwords import masked_in_pieces
from rconsql.options.naming import with_options

CHECK_DATA = "Check the table, the columns that the rules name, and their types."
CHECK_VIEW = (
    "If the log is a view, check that it can be read. Otherwise this is a fault in rconsql: "
    "please report it, with the command."
)
CHECK_SERVER = "Check the server and its log, and try again."
CHECK_EITHER = "Check the connection, your rights, and the types of the table's columns."
CREATE_SCHEMA = "Create the schema, or name another."
END_TRANSACTION = "Roll back the connection's transaction, and try again."
NAME_TAKEN = "Add $replace, or give $into another name."
OTHER_WRITER = "Try again when the other program that uses the table is done."
TOO_LARGE = "A number is too large for its type. Cast its column to DOUBLE in a view."

# PostgreSQL and Spark both give the standard's SQLSTATE. Its first two characters are its class.
_BY_SQLSTATE = {
    "0A": CHECK_VIEW,
    "22": CHECK_DATA,
    "22003": TOO_LARGE,
    "23": "Drop that constraint, or give $into another name.",
    "25": END_TRANSACTION,
    "25006": "Connect with a role that may write, or write to a file with -o.",
    "2BP01": "Keep the table's columns as they are, so that it is refilled, or drop its views.",
    "3F000": CREATE_SCHEMA,
    "40": OTHER_WRITER,
    "42": CHECK_VIEW,
    "42501": "Ask for that right. Measuring needs only SELECT; $into needs CREATE.",
    "42601": OUR_FAULT,  # Syntax.
    "42702": OUR_FAULT,  # An ambiguous column.
    "42803": OUR_FAULT,  # Grouping.
    "42804": CHECK_DATA,  # Types that do not match.
    "42846": CHECK_DATA,  # No such cast.
    "42883": CHECK_DATA,  # No operator or function for these types.
    "42K09": CHECK_DATA,  # Spark's code for types that do not match.
    "42P01": CHECK_DATA,  # No such table.
    "42P07": NAME_TAKEN,
    "53": "Give the server more memory or disk space, or measure fewer cases with $where.",
    "53100": "Free some disk space on the server, and try again.",
    "54": "Measure fewer or smaller rules at a time.",
    "54011": "Split the widest rule into several rules.",
    "55P03": OTHER_WRITER,
    "57014": "Raise statement_timeout, or measure fewer cases with $where.",
}


def remedy_for(sqlstate: str | None) -> str:
    state = sqlstate or ""
    return _BY_SQLSTATE.get(state) or _BY_SQLSTATE.get(state[:2], CHECK_SERVER)


def failure(title: str, cause: str, remedy: str) -> RconsqlError:
    """An engine's error without the statement and the stack trace that bury it."""
    first_line = (masked_in_pieces(cause).strip().splitlines() or ["it failed"])[0].strip()
    return RconsqlError(f"{title}: {first_line[:500].rstrip('.')}. {with_options(remedy)}")


def driver_failure(
    title: str, error: Exception, address: str, remedy: str | None = None
) -> RconsqlError:
    """The error of any DB-API driver. Each keeps the message and the SQLSTATE in its own way."""
    cause, state = str(error), getattr(error, "sqlstate", None) or getattr(error, "pgcode", None)
    if error.args and isinstance(fields := error.args[0], dict):  # As pg8000 does.
        cause, state = fields.get("M", cause), fields.get("C")
    # Snowflake's first line is only "SQL compilation error:".
    cause = masked_in_pieces(cause, address).replace(":\n", ": ", 1)
    return failure(title, cause, remedy or (remedy_for(state) if state else CHECK_EITHER))
