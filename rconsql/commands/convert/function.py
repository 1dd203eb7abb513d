"""The options and the function of `convert`."""

from typing import Annotated

from rconsql.analysis.options import SpecInput
from rconsql.files import PathLike, check_target
from rconsql.messages import counted
from rconsql.options.declaring import Option, Options
from rconsql.present.output import Output
from rconsql.present.table import printable
from rconsql.specs.formats import check_writable, write_specification
from rconsql.specs.reading import read_specification


class ConvertOptions(Options):
    positional = ("spec", "output")

    spec: SpecInput
    output: Annotated[
        PathLike, Option("The file to write: .rcon, .decl or (Janus) .json.", is_argument=True)
    ]


def convert(options: ConvertOptions, output: Output) -> int:
    """Write the rules in the format of `output`'s extension. Returns the number of rules."""
    check_writable(options.output)
    check_target(options.output)
    specification = read_specification(options.spec)
    write_specification(specification, options.output)
    rules = len(specification.rules)
    output.tell(f"Wrote {counted(rules, 'rule')} to {printable(str(options.output))}.")
    return rules
