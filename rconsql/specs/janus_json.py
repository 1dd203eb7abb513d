"""The JSON of Janus and MINERful."""

import json

from rconsql.logic.formulas import Activity, any_of
from rconsql.logic.rules import Constraint, Rule, Specification, specification
from rconsql.logic.templates import find_template


def read(text: str, source: str) -> Specification:
    rules = []
    for number, entry in enumerate(json.loads(text)["constraints"], start=1):
        parameters = tuple(any_of([Activity(n) for n in names]) for names in entry["parameters"])
        body = Constraint(find_template(entry["template"]), parameters)
        rules.append(Rule(body, place=f"{source}, constraint {number}"))
    return specification(rules, source)
