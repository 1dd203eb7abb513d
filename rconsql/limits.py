"""Input past these limits is refused at once. The manual lists them in docs/limits.md."""

MAX_FORMULA_DEPTH = 256
MAX_RULE_LENGTH = 200_000
MAX_RULES = 200_000
MAX_CANDIDATES = 500_000
MAX_XML_DEPTH = 256
MAX_VALUE_BYTES = 1_000_000
MAX_SPEC_BYTES = 64_000_000
