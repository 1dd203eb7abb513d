"""Keeps the passwords and tokens of database addresses out of all that rconsql says.

Each argument is searched for them as it comes in, and each message is masked as it leaves. Only the
arguments are searched, so that no activity or value of a log is taken for an address.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import takewhile
from typing import NamedTuple
from urllib.parse import unquote

_MASK = "***"
_LONGEST_ADDRESS = 20_000
_WRAPPING = " \t\r\n\ufeff'\"`<>\u2018\u2019\u201c\u201d"

_SCHEME = re.compile(r"[\w+:.-]{2,}:/+|[\w+]*:?//|jdbc:oracle:\w+:")
# The last @ ends the password, unless it is in the query after a port: host:5432/db?user=a@b.
# Oracle writes user/password@host:1521, or user/password@alias.
_LOGIN = re.compile(
    r"(?:[^:/]*:(?!\d+(?:/[\w./-]*)?[?;][\w.]+=)"
    r"|\w+/(?=.+@[\w./-]+:\d|[^/]+@\w+$))(?P<secret>.+)@",
    re.S,
)
_SECRET_NAME = (
    r"(?:password|passwd|pwd|passcode|passphrase|token|secret|authorization|key|credential"
    r"|signature)\w{0,20}|\b(?:pass|pw|sig)"
)
# A value without quotes may hold a space, & or ;, so only the next setting ends it. A line of
# .pgpass is host:port:database:user:password.
_SECRET_SETTING = re.compile(
    rf"(?:(?:{_SECRET_NAME})(?:\s*(?:=|%3D)|[\"']\s*:|: )|-password "
    r"|^[^:/]+:\d+:[^:]+:[^:]+:)\s*(?P<secret>"
    r"""(?:'(?:\\.|[^'\\])*'|"[^"]*"|\{(?:\}\}|[^}])*\})?"""
    r".*?(?=[&;]\s*[\w .-]{1,40}=|\s\w{1,40}\s*=|;?$))",
    re.I | re.S,
)
# Rules and conditions hold colons, = and @ too.
_RULE = re.compile(r"\s(?:and|or|[|&])\s|=>|\s=\s+\{|^\{|\n", re.I)
# A URL, a URL without its scheme, or a list of settings as libpq and ODBC take it.
_ADDRESS = re.compile(
    r"^(?!https?:[^@]*$)[\w+:.-]{2,}:/|^jdbc:"
    r"|^(?![a-z]:[\\/])[^\s:/]+(?::|/(?=.*:\d))\S.*@[\w.(\[\]-]+(?::\d|/)[\w./?&=;:%+)-]*$"
    r"|^(?=[\w ]+=.*[;\s])(?:.*[;\s])?"
    r"(?:host|server|driver|dsn|uid|user(?: ?id|name)?|dbname|database|data source|port)\s*=",
    re.I,
)
# These may as well be a file, a case id or a condition.
_PERHAPS_ADDRESS = re.compile(
    r"^(?!mailto:|[a-z]:[\\/])[^\s:]+:\S.*@[\w.-]+$|^[\w:./-]+[?;]\S+$"
    r"|^\w*(?:password|passwd|pwd)=",
    re.I,
)
_ADDRESS_IN_A_WORD = re.compile(r"://|;(?:password|pwd)=", re.I)

# How a message may quote an argument: as it is, as a path, or in quotes of Python, SQL or a shell.
_SPELLINGS: tuple[Callable[[str], str], ...] = (
    str,
    lambda text: re.sub(r"/(\.?/)+", "/", text),
    lambda text: repr(text)[1:-1],
    lambda text: repr(f'{text}"')[1:-2],
    lambda text: text.replace('"', '""'),
    lambda text: text.replace("'", "''"),
    lambda text: text.replace("'", "'\"'\"'"),
)


class _Password(NamedTuple):
    lead: str
    """What comes just before it in its address, such as `analyst:` or `PWD=`."""
    text: str


_noted: ContextVar[set[_Password] | None] = ContextVar("noted", default=None)


def _passwords_of_address(address: str) -> Iterator[_Password]:
    scheme = _SCHEME.match(address)
    login = _LOGIN.match(address, scheme.end() if scheme else 0)
    for found in filter(None, (login, *_SECRET_SETTING.finditer(address))):
        lead = re.search(r"\w{0,20}\W{0,9}\Z", address[: found.start("secret")][-29:])
        if lead and found["secret"]:
            yield _Password(lead[0], found["secret"])


def _passwords_in(argument: str, is_db: bool = False) -> set[_Password]:
    text = argument.strip(_WRAPPING)
    if len(text) > _LONGEST_ADDRESS or os.path.exists(argument):
        return set()
    # A quote at the end belongs to the password, unless there is one at the start.
    whole = argument.strip() if argument.lstrip().startswith(text) else text
    if is_db or _is_address(text) or (not _RULE.search(text) and _PERHAPS_ADDRESS.search(whole)):
        return set(_passwords_of_address(whole))
    words = (word for word in text.split() if _ADDRESS_IN_A_WORD.search(word))
    inner = (re.sub(r"^.*?(?=://)", "", word).rstrip(f"{_WRAPPING},)}}") for word in words)
    return {password for address in inner for password in _passwords_of_address(address)}


def _is_address(text: str) -> bool:
    return bool(_ADDRESS.search(text)) and not _RULE.search(text)


def may_hold_password(argument: str) -> bool:
    return bool(_passwords_in(argument))


def is_address_with_password(argument: str) -> bool:
    """Whether it can be nothing else, such as a file, a rule or a case id."""
    return may_hold_password(argument) and _is_address(argument.strip(_WRAPPING))


def note_passwords(argument: str, is_db: bool = False) -> None:
    """Have the argument's passwords masked, until the block of `hiding_passwords` ends."""
    if (noted := _noted.get()) is not None:
        noted |= _passwords_in(argument, is_db)


def masked(message: str) -> str:
    """The message without the passwords in the addresses that it quotes, whole or cut short.

    The same word elsewhere stays. A mask there would garble the message, and give the word away.
    """
    for lead, password in sorted(_noted.get() or (), key=lambda each: -len(each.text)):
        spellings = [spell(password) for spell in _SPELLINGS]
        for spelled_lead in {spell(lead) for spell in _SPELLINGS}:
            first, *rests = message.split(spelled_lead)
            message = spelled_lead.join([first, *(_mask_start(rest, spellings) for rest in rests)])
    return message


def _mask_start(text: str, spellings: list[str]) -> str:
    length = max(sum(takewhile(bool, map(str.__eq__, text, each))) for each in spellings)
    ends_within_a_word = text[length - 1 : length].isalnum() and text[length : length + 1].isalnum()
    if length == 0 or ends_within_a_word or text.startswith(_MASK):
        return text
    return _MASK + text[length:]


def masked_in_pieces(words: str, address: str = "") -> str:
    """A library's words. It may cut a password at any @ or /, and quote a piece on its own."""
    passwords = {*(_noted.get() or ()), *_passwords_in(address, is_db=True)}
    whole = {form for each in passwords for form in (each.text, unquote(each.text))}
    pieces = {piece for text in whole for piece in re.split(r"""[@/:?#&=;,\s'"{}\\]""", text)}
    words = masked(words)
    for piece in sorted((whole | pieces) - {""}, key=len, reverse=True):
        words = re.sub(rf"(?<![A-Za-z0-9*]){re.escape(piece)}(?![A-Za-z0-9*])", _MASK, words)
    return words


def mask_error(error: BaseException, mask: Callable[[str], str] = masked) -> None:
    """Mask the texts that the error holds, and let go of its causes, which may hold anything."""
    if not _noted.get():
        return
    error.__cause__ = error.__context__ = None
    error.args = tuple(mask(each) if isinstance(each, str) else each for each in error.args)
    for name in ("message", "filename", "filename2"):
        if isinstance(text := getattr(error, name, None), str) and mask(text) != text:
            setattr(error, name, mask(text))


@contextmanager
def hiding_passwords() -> Iterator[None]:
    """One command or call. An inner block adds to the notes of the outermost one."""
    noted = _noted.get()
    token = _noted.set(set() if noted is None else noted)
    try:
        yield
    finally:
        _noted.reset(token)
