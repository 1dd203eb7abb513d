"""Reading a file as text."""

import io
import re
from collections.abc import Iterator

from rconsql.files.decoding import Decoder
from rconsql.limits import MAX_LINE_BYTES
from rconsql.logs.source.log_file import LogFile
from rconsql.messages.phrases import shown

_LINE_BREAK = re.compile(rb"[\r\n]")


class TextFile(Decoder):
    def __init__(self, file: LogFile) -> None:
        super().__init__(file, file.context.options.encoding)
        self.file = file

    def line_blocks(self) -> Iterator[bytes]:
        """As `blocks`, each ending with a line."""
        rest = b""
        for block in self.blocks():
            first_break = _LINE_BREAK.search(block)
            if len(rest) + (first_break.start() if first_break else len(block)) > MAX_LINE_BYTES:
                raise self.file.context.error(
                    f"the line that starts {shown(rest[:30].decode(errors='replace'))} is longer "
                    f"than the limit of {MAX_LINE_BYTES:,} bytes. Shorten or remove it."
                )
            # A carriage return at the very end may be half of a line break.
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            if end:
                yield rest + block[:end]
                rest = b""
            rest += block[end:]
        if rest:
            yield rest

    def lines(self) -> Iterator[str]:
        """Each line with its line break."""
        for block in self.line_blocks():
            yield from io.StringIO(block.decode(), newline="")

    def line_at(self, offset: int) -> int:
        """The line of the byte at `offset` in `blocks`."""
        line = 1
        for block in self.blocks():
            line += block.count(b"\n", 0, offset) or block.count(b"\r", 0, offset)
            if (offset := offset - len(block)) <= 0:
                break
        return line
