"""A specification from one file format to another."""

from typing import Annotated

from rconsql.analysis.options import (
    SpecInput,
)
from rconsql.analysis.public import public
from rconsql.declarations import Option
from rconsql.files import PathLike, check_target
from rconsql.specs.reading import read_specification
from rconsql.specs.writing import check_writable, write_specification


@public
def convert(
    spec: SpecInput,
    output: Annotated[PathLike, Option("The file to write: .rcon, .decl or (Janus) .json.")],
) -> int:
    """Write the rules in the format of `output`'s extension. Returns the number of rules."""
    check_writable(output)
    check_target(output)
    specification = read_specification(spec)
    write_specification(specification, output)
    return len(specification.rules)
