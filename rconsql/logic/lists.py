"""Lists between commas, whose items may be rules or formulas with commas of their own."""

import re

_PIECE = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.S)


def split_at_commas(text: str) -> list[str]:
    """The items between the commas that stand outside all brackets and quotes."""
    items, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += piece
    return [item.strip() for item in items if item.strip()]
