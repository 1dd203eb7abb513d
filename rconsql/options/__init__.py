"""An option is one field of a frozen dataclass:

    window: Annotated[int | None, Option("Measure each N traces.", "N", within=COUNT)] = None

From that line come the flag `--window N` and its help, the keyword `window` and its entry in
`help()`, the key in a `--config` file, the check of its value, and its name in messages.
"""
