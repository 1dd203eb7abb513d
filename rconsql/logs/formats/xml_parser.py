"""An expat parser that refuses entities and input past the limits."""

from collections.abc import Callable
from xml.parsers import expat

from rconsql.errors import RconsqlError
from rconsql.limits import MAX_VALUE_BYTES, MAX_XML_DEPTH
from rconsql.logs.context import is_too_long
from rconsql.logs.source import LogFile, TextFile
from rconsql.messages import shown
from rconsql.options.naming import option

# Room for a value of the greatest size with every character escaped.
_MAX_TAG_BYTES = 7 * MAX_VALUE_BYTES
_INNER_DEPTHS = frozenset(range(2, MAX_XML_DEPTH + 1))
_CUT_SHORT = (
    expat.errors.XML_ERROR_NO_ELEMENTS,
    expat.errors.XML_ERROR_UNCLOSED_TOKEN,
    expat.errors.XML_ERROR_PARTIAL_CHAR,
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
)


def local_name(written: str) -> str:
    return written.rpartition(":")[2]


class GuardedParser:
    """A handler of start tags on `expat` must pass the elements outside `safe_depths` to `vet`."""

    def __init__(self, file: LogFile, root: str) -> None:
        self.file, self.root = file, root
        self.text = TextFile(file)
        self.safe_depths: frozenset[int] = frozenset()
        """In the bytes being fed, elements at these depths need no vetting."""
        self._fed = self._skipped = 0
        self.expat = expat.ParserCreate("utf-8", intern=None)  # Looking names up only costs time.
        self.expat.StartDoctypeDeclHandler = self._doctype
        if hasattr(self.expat, "SetReparseDeferralEnabled"):
            self.expat.SetReparseDeferralEnabled(False)  # `unparsed` must be exact.

    @property
    def unparsed(self) -> int:
        """The bytes fed so far that belong to a tag or comment which has not ended."""
        # The index wraps around at 2 GB on some platforms.
        return (self._fed - self.expat.CurrentByteIndex) % 2**32

    def feed(self, data: bytes, is_last: bool = False) -> None:
        if not self._fed and data:  # A copied file may have gained blank lines at its top.
            stripped = data.lstrip(b" \t\r\n")
            self._skipped, data = self._skipped + len(data) - len(stripped), stripped
        self.safe_depths = frozenset() if self._may_hold_long_tag(data) else _INNER_DEPTHS
        self._fed += len(data)
        try:
            self.expat.Parse(data, is_last)
        except expat.ExpatError as error:
            reason = expat.ErrorString(error.code)
            if is_last and reason in _CUT_SHORT:
                raise self.error("the file is truncated. Download or export it again.") from None
            raise self.error(
                f"the file is not well-formed XML ({reason}). Mend it or export it again."
            ) from None
        if self._fed > _MAX_TAG_BYTES and self.unparsed > _MAX_TAG_BYTES:
            raise self.file.context.value_too_long(self.place())

    def skip(self, size: int) -> None:
        """Pass over bytes that were read by other means and leave the same elements open."""
        self._skipped += size

    def place(self) -> str:
        """The current line. Counting lines is left until a message needs one."""
        parsed = self._fed - self.unparsed if self._fed else 0
        return f"line {self.text.line_at(self._skipped + parsed)}"

    def error(self, message: str) -> RconsqlError:
        return self.file.context.error(message, self.place())

    def vet(self, name: str, attributes: dict[str, str], depth: int) -> None:
        if depth > MAX_XML_DEPTH:
            raise self.error(
                f"elements are nested deeper than the limit of {MAX_XML_DEPTH}. Flatten them."
            )
        if depth == 1 and local_name(name) != self.root:
            raise self.error(
                f"the file's root element is {shown(name)}, not {self.root!r}. If it is a log in "
                f"another format, name that with {option('log_format')}."
            )
        for value in attributes.values():
            if len(value) > MAX_VALUE_BYTES // 4 and is_too_long(value):
                raise self.file.context.value_too_long(self.place())

    def _may_hold_long_tag(self, data: bytes) -> bool:
        """No tag has a `<` inside, so one in each window of bytes proves that all are short."""
        window = MAX_VALUE_BYTES // 4
        if self._fed and self.unparsed > window:
            return True
        return any(data.find(b"<", at, at + window) < 0 for at in range(0, len(data), window))

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if has_subset or system is not None or public is not None:
            raise self.error(
                "the file has a DOCTYPE with definitions or an external part. Entity definitions "
                "and external entities are refused: remove the DOCTYPE."
            )


class XmlParser(GuardedParser):
    """Calls `start` and `end` with `path`, the open elements without prefixes, up to date."""

    def __init__(
        self,
        file: LogFile,
        root: str,
        start: Callable[[dict[str, str]], None],
        end: Callable[[], None],
        characters: Callable[[str], None],
    ) -> None:
        super().__init__(file, root)
        self._on_start, self._on_end = start, end
        self.path: list[str] = []
        self.expat.StartElementHandler = self._start
        self.expat.EndElementHandler = self._end
        self.expat.CharacterDataHandler = characters
        self.expat.buffer_text = True

    def read_all(self) -> None:
        for block in self.text.blocks():
            self.feed(block)
        self.feed(b"", is_last=True)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self.path.append(local_name(name) if ":" in name else name)
        if len(self.path) not in self.safe_depths:
            self.vet(name, attributes, len(self.path))
        self._on_start(attributes)

    def _end(self, name: str) -> None:
        self._on_end()
        self.path.pop()
