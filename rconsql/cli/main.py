"""The `rconsql` command: its subcommands, and what surrounds each of them."""

import gc
import signal
import sys
import warnings
from typing import Any

import click

from rconsql import __version__
from rconsql.cli import analysing, causes, changes, comparing, measuring, mining, reference
from rconsql.cli.endings import admit_words, ending_in_one_message
from rconsql.cli.output import tolerating_closed_pipe
from rconsql.cli.starting import hide_unused_libraries
from rconsql.cli.status import printable, say, showing_progress
from rconsql.errors import RconsqlWarning, spelling_messages
from rconsql.files import guarding_inputs
from rconsql.passwords import hiding_passwords


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, RconsqlWarning):
        say(f"Warning: {printable(str(message))}")


# The commands under their headings in --help, with the common ones first.
_SECTIONS: dict[str, list[click.Command]] = {
    "Measure": [measuring.measure, analysing.explain, analysing.report],
    "Find where and when": [causes.causes, comparing.compare, changes.changes, analysing.drift],
    "Make rules": [mining.discover, mining.sweep, mining.convert],
    "Work in a database": [measuring.sql, measuring.load],
    "Look up": [reference.templates, reference.measures],
}


class _Commands(click.Group):
    def __init__(self, **settings: Any) -> None:
        super().__init__(commands=[c for each in _SECTIONS.values() for c in each], **settings)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{c.name:{width}}", c.short_help or "") for c in commands])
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
        from rconsql.logic.depth import deep_recursion

        with (
            ending_in_one_message(),
            warnings.catch_warnings(),
            showing_progress(),
            tolerating_closed_pipe(),
            spelling_messages(str),  # Messages are written with flags, so they stay as they are.
            deep_recursion(),
            guarding_inputs(),
        ):
            warnings.simplefilter("always", RconsqlWarning)
            warnings.showwarning = _show_warning
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="`rconsql COMMAND --help` has a command's options and examples.",
)
@click.version_option(__version__, prog_name="rconsql")
def cli() -> None:
    """Measure how well an event log follows a set of temporal rules.

    \b
    Examples:
      rconsql measure orders.csv rules.rcon
      rconsql measure orders.csv 'Order => F[0, 5d] Ship' --level violations
      rconsql discover orders.xes -o mined.rcon
    """


def main() -> None:
    # Compiling makes millions of objects that live to the end; looking for cycles is wasted.
    gc.set_threshold(500_000)
    hide_unused_libraries(sys.argv[1:])
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="rconsql")
    finally:
        gc.freeze()  # Or the interpreter walks them all once more as it exits.
