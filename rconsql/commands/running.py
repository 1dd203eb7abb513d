"""What surrounds every command, in a shell and in Python alike."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rconsql.commands import Command, all_commands
from rconsql.errors import RconsqlError
from rconsql.files import guarding_inputs
from rconsql.logic.depth import deep_recursion
from rconsql.messages import passwords
from rconsql.options.addresses import admit_arguments
from rconsql.options.config import Configurable, read_config
from rconsql.options.declaring import Options, parameters_of
from rconsql.options.naming import Reader, addressing
from rconsql.present.output import TableLayout


def reader_of(options: type[Options], is_python: bool) -> Reader:
    names = {each.field: (each.name, each.default) for each in parameters_of(options).values()}
    return Reader(is_python, names)


@contextmanager
def one_run(options: type[Options], given: Mapping[str, Any], is_python: bool) -> Iterator[None]:
    with (
        passwords.hiding_passwords(),
        addressing(reader_of(options, is_python)),
        guarding_inputs(),
        deep_recursion(),
    ):
        try:
            admit_arguments(given.items())
            yield
        except RconsqlError as error:
            passwords.mask_error(error)
            raise
        except Exception as error:
            passwords.mask_error(error, passwords.masked_in_pieces)
            raise


def configured(command: Command, file: object) -> dict[str, Any]:
    """What a --config file says to the command. That may include the options of `TableLayout`."""
    if file is None:
        return {}
    commands = {
        name: parameters_of(each.options) | parameters_of(TableLayout)
        for name, each in all_commands().items()
        if issubclass(each.options, Configurable)
    }
    return read_config(file, command.name, commands)
