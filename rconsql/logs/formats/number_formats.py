"""A spreadsheet's number formats that make a number look like another, or like a code."""

import re

# Quoted text, an escaped character, padding, a colour or condition, or one character.
_TOKEN = re.compile(r'(?is)"[^"]*"|[\\_*].|\[[^\][]*\]|general|.')
_DIGITS = ("0", "#", "?", "general")


class NumberFormat:
    def __init__(self, code: str) -> None:
        self.code = code
        tokens = _TOKEN.findall(code[:255])  # Excel allows no more.
        # The first section is that of positive numbers.
        tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
        has_condition = any(re.match(r"\[[<>=]", token) for token in tokens)
        self._tokens = [
            token.lower() if token.lower() in _DIGITS else token
            for token in tokens
            if not token.startswith(("_", "*", "["))
        ]
        bare = "".join("#" if t == "general" else t for t in self._tokens if t[0] not in '"\\')
        is_number = bool(re.search("[0#?]", bare)) and not re.search("(?i)[ymdhs]", bare)
        has_text = any(_literal(token).strip() for token in self._tokens if token not in _DIGITS)
        is_scaled = "%" in bare or bool(re.search(r"[0#?],+(?![0#?,])", bare))
        is_whole = is_number and not re.search("[.,%]|[eE][+-]|[?]/", bare)
        looks_like_code = is_whole and (has_text or bare.count("0") > 1)
        self.can_show = looks_like_code and not has_condition
        self.disguises = looks_like_code or (is_number and is_scaled)
        """Rounding, grouping and a currency leave a number recognisable, so they do not count."""

    def shown(self, stored: str) -> str | None:
        """A whole number as the sheet shows it. None where that is not known."""
        if not (self.can_show and stored.isdecimal()):
            return None
        first = next(place for place, token in enumerate(self._tokens) if token in _DIGITS)
        digits, text = stored, ""
        for place, token in reversed(list(enumerate(self._tokens))):
            if token in _DIGITS:
                # The first placeholder takes all digits that are left.
                taken, digits = (digits, "") if place == first else (digits[-1:], digits[:-1])
                text = (taken or ("0" if token == "0" else "")) + text
            else:
                text = _literal(token) + text
        return text.strip()


def _literal(token: str) -> str:
    return token[1:-1] if token.startswith('"') else token.removeprefix("\\")
