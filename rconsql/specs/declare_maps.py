"""The XML of the Declare Maps Miner and the Declare designer."""

import re
from dataclasses import dataclass, field
from itertools import islice
from typing import NoReturn
from xml.parsers import expat

from rconsql.errors import RconsqlError, errors_at
from rconsql.limits import MAX_RULES, MAX_XML_DEPTH
from rconsql.logic.rules import Constraint, Rule, Specification, check_rule_count, specification
from rconsql.logic.splitting import check_line
from rconsql.logic.templates import find_template
from rconsql.specs.decl import with_fields
from rconsql.specs.translation import parameter

_CONSTRAINT_TAG = re.compile(r"<(?:[\w.-]{1,40}:)?constraint[\s>/]")
_BRACKETED_FIELDS = re.compile(r"\[([^\]]*)\]" + r"(?:\s*\[([^\]]*)\])?" * 2)
_PARAMETER = ["constraintparameters", "parameter"]
_TEXTS = (["name"], ["template", "name"], ["condition"])


@dataclass
class _Element:
    """What one constraint element says."""

    place: str
    depth: int
    texts: dict[str, list[str]] = field(default_factory=dict)
    parameters: list[tuple[str, list[str]]] = field(default_factory=list)
    """Each parameter's number in the template, and its branches."""

    def text(self, path: str) -> str:
        return "".join(self.texts.get(path, ())).strip()


class _Scanner:
    """Streams through the document, and keeps the constraint elements alone."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.elements: list[_Element] = []
        self.open: _Element | None = None
        self.path: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.StartDoctypeDeclHandler = self.doctype

    def place(self) -> str:
        return f"{self.source}, line {self.parser.CurrentLineNumber}"

    def refuse(self, problem: str) -> NoReturn:
        raise RconsqlError(f"{self.place()}: {problem}")

    def doctype(self, name: str, system: str | None, public: str | None, internal: bool) -> None:
        if system or public or internal:
            self.refuse(
                "XML entity definitions and external entities are refused. Remove the DOCTYPE."
            )

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if not self.path and name.lower() in ("log", "workflowlog", "html"):
            kind = "a web page" if name.lower() == "html" else "an event log"
            self.refuse(
                f"this is {kind}, not a Declare Maps model. "
                "Name the log first and the model's own file second."
            )
        self.path.append(name)
        if len(self.path) > MAX_XML_DEPTH:
            self.refuse(
                f"the XML nests deeper than {MAX_XML_DEPTH} levels, which is the limit. "
                "Export the model again."
            )
        if name == "constraint":
            if self.open:
                self.refuse("a constraint stands inside another. Close the first one before it.")
            self.open = _Element(self.place(), len(self.path))
            self.elements.append(self.open)
        elif self.open:
            inside = self.path[self.open.depth :]
            if inside == _PARAMETER:
                self.open.parameters.append((attributes.get("templateparameter", "").strip(), []))
            elif name == "branch":
                if inside[:2] != _PARAMETER:
                    self.refuse("a branch stands outside a parameter. Export the model again.")
                self.open.parameters[-1][1].append(attributes.get("name", ""))

    def end(self, tag: str) -> None:
        if self.path.pop() == "constraint":
            self.open = None

    def characters(self, text: str) -> None:
        if self.open and (inside := self.path[self.open.depth :]) in _TEXTS:
            self.open.texts.setdefault("/".join(inside), []).append(text)


def read(text: str, source: str) -> Specification:
    check_rule_count(sum(1 for _ in islice(_CONSTRAINT_TAG.finditer(text), MAX_RULES + 1)), source)
    scanner = _Scanner(source)
    try:
        scanner.parser.Parse(_declaration_first(text), True)
    except expat.ExpatError as error:
        raise RconsqlError(
            f"{source}, line {error.lineno}, column {error.offset + 1}: not valid XML "
            f"({expat.ErrorString(error.code)}). Mend it there, or export the model again."
        ) from None
    rules = [Rule(_constraint(element), place=element.place) for element in scanner.elements]
    return specification(rules, source)


def _declaration_first(text: str) -> str:
    """Move blank lines from before the XML declaration to behind it, keeping the line numbers."""
    return re.sub(r"\A(\s++)(<\?xml[^>]*>)", r"\2\1", text, count=1)


def _constraint(element: _Element) -> Constraint:
    condition = element.text("condition").replace("\n", " ")
    check_line(condition, element.place)
    with errors_at(element.place):
        template = find_template(element.text("name") or element.text("template/name"))
        in_order = sorted(element.parameters, key=lambda each: (len(each[0]), each[0]))
        plain = Constraint(template, tuple(parameter(branches) for _, branches in in_order))
        fields = _fields(condition)
    return with_fields(plain, fields, element.place)


def _fields(condition: str) -> list[str]:
    if not condition:
        return []
    if bracketed := _BRACKETED_FIELDS.fullmatch(condition):
        return list(bracketed.groups(""))
    raise RconsqlError(
        f"cannot read the condition {condition[:80]!r}. Write it as "
        "[activation][correlation][time], each as in a .decl file: [A.amount > 5][][0,2,d]."
    )
