"""The `rconsql` command: its subcommands, and what surrounds each of them."""

import signal
import sys
import warnings
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import click

from rconsql.cli.endings import admit_words, ending_in_one_message
from rconsql.cli.starting import quick_start
from rconsql.cli.status import say, showing_progress, tolerating_closed_pipe
from rconsql.commands import all_commands
from rconsql.errors import RconsqlWarning
from rconsql.messages import VERSION
from rconsql.messages.passwords import hiding_passwords
from rconsql.present.table import printable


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
        with ending_in_one_message():
            if not ctx.resilient_parsing:  # Otherwise the shell is only completing a word.
                admit_words(args)
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with (
            ending_in_one_message(),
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
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with quick_start(sys.argv[1:]):
        cli(prog_name="rconsql")
