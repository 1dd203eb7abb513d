"""Tells the address of a database from the path of a file, and keeps it to --db."""

import os
import re
from collections.abc import Iterable

from rconsql.errors import RconsqlError
from rconsql.messages import passwords
from rconsql.options.naming import option

SCHEME = r"([\w+:]+):/"
ADDRESS = re.compile(rf"^{SCHEME}(/|.*@)|(^|\s)(host|dbname|user|port|password|service)\s*=")


def is_address(db: str) -> bool:
    """Whether it is meant as a URL or a connection string, rather than as a file."""
    return bool(ADDRESS.search(db.strip(" '\""))) or passwords.may_hold_password(db)


def admit_arguments(arguments: Iterable[tuple[str, object]]) -> None:
    """Note the passwords in each named argument, for masking. Only `db` may be an address with one.

    Anywhere else, it would become the name of a file, a table or a column, where no mask helps.
    """
    misplaced = []
    for name, value in arguments:
        if isinstance(value, dict):
            value = [*value, *value.values()]
        for each in value if isinstance(value, list | tuple) else [value]:
            if isinstance(each, str | os.PathLike):
                passwords.note_passwords(text := os.fsdecode(each), is_db=name == "db")
                if name != "db" and passwords.is_address_with_password(text):
                    misplaced.append(text)
    if misplaced:
        raise misplaced_address(misplaced[0])


def misplaced_address(address: str) -> RconsqlError:
    passwords.note_passwords(address)
    return RconsqlError(
        f"{passwords.masked(address)!r} is an address with a password, and only {option('db')} "
        "takes one. Give it there, with a table as the log, or leave it out."
    )
