"""The options and the function of `causes`."""

from typing import Annotated

import pyarrow as pa

from rconsql.analysis.options import Alpha, SpecInput
from rconsql.commands.causes.finding import Searched, causes_of, subject_of
from rconsql.commands.causes.terminal import strongest_first
from rconsql.compiler.measures.intervals import DEFAULT_ALPHA
from rconsql.logic.rules import Specification
from rconsql.opening.open_log import open_log
from rconsql.opening.options import LogOptions
from rconsql.options.declaring import Names, Option, texts
from rconsql.present.output import Output
from rconsql.specs.reading import read_specification


class CausesOptions(LogOptions):
    positional = ("log", "spec", "rule", "attributes")

    spec: SpecInput
    rule: Annotated[
        str | None, Option("Look at this rule or sub-specification, not at the whole.", "NAME")
    ] = None
    attributes: Annotated[
        Names,
        Option("Search only these, even if they are set after the activation.", "A,B", commas=True),
    ] = None
    alpha: Alpha = DEFAULT_ALPHA


def causes(options: CausesOptions, output: Output) -> pa.Table:
    """Find the conditions on cases under which violations are more common, the strongest first.

    They are associations, and prove no cause. The schema's metadata says what was tested.
    """
    named, specification = texts(options.attributes), read_specification(options.spec)
    output.describe(specification)
    _, rules = subject_of(specification, options.rule)
    with open_log(options, Specification(tuple(rules)), attributes=named or None) as log:
        result = causes_of(log, specification, options.rule, named, options.alpha)
    return output.show(result, strongest_first(Searched.of(result)))
