"""The parser of grammar.lark, from stored tables.

Building them is slow enough to be worth a private function of lark (see docs/performance.md). Any
other version of lark builds them, as it may lack that function.

After a change to the grammar, store them anew with `python -m rconsql.logic.grammar`.
"""

import json
from pathlib import Path
from typing import Any
from zlib import crc32

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef

_GRAMMAR = Path(__file__).with_name("grammar.lark")
_TABLES = Path(__file__).with_name("grammar_tables.json")


def _origin() -> dict[str, object]:
    """What the tables follow from. Their form is lark's own, and may change with its version."""
    return {"grammar": crc32(_GRAMMAR.read_text("utf-8").encode()), "lark": lark.__version__}


def built_parser(transformer: object = None) -> lark.Lark:
    starts = ["line", "lone_condition", "lone_value"]
    grammar = _GRAMMAR.read_text("utf-8")
    return lark.Lark(grammar, parser="lalr", start=starts, transformer=transformer)


def stored_parser(transformer: object = None) -> lark.Lark | None:
    """None if the tables were made from another grammar, or by another version of lark."""
    stored = json.loads(_TABLES.read_bytes(), object_hook=_with_number_keys)
    if stored["origin"] != _origin():
        return None
    # The public `Lark.load` takes no transformer. This is what lark's standalone parsers call.
    load: Any = lark.Lark._load_from_dict
    parser: lark.Lark = load(stored["data"], stored["memo"], transformer=transformer)
    return parser


def _with_number_keys(entries: dict[str, Any]) -> dict[str | int, Any]:
    """JSON has made text of the numbers of states and rules."""
    return {int(key) if key.isdigit() else key: value for key, value in entries.items()}


def store_tables() -> None:
    data, memo = built_parser().memo_serialize([TerminalDef, Rule])
    stored = {"origin": _origin(), "data": data, "memo": memo}
    _TABLES.write_text(json.dumps(stored, separators=(",", ":")) + "\n", "utf-8")


if __name__ == "__main__":
    store_tables()
