"""Splits Galileo's text into statements, each a list of words that ends at a semicolon."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from typing import NamedTuple

Refuse = Callable[[int, str], None]

_TOKEN = re.compile(
    r"""(?P<skipped>\s+|//[^\n]*|/\*.*?\*/)
    |"(?P<quoted>[^"\n]*)"
    |[\u201c\u201d](?P<typeset>[^"\u201c\u201d\n]*)[\u201c\u201d]
    |(?P<unclosed>"[^\n]*|/\*.*)
    |(?P<bare>[;=]|(?:<=|(?!//|/\*)[^\s";=])+)""",
    re.VERBOSE | re.DOTALL,
)


class Word(NamedTuple):
    text: str
    line: int
    quoted: bool

    @property
    def keyword(self) -> str:
        """What the word may mean to the format. In quotes it is only a name."""
        return "" if self.quoted else self.text.casefold()


def statements(text: str, refuse: Refuse) -> Iterator[list[Word]]:
    line = 1
    words: list[Word] = []
    for token in _TOKEN.finditer(re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text))):
        if token["unclosed"]:
            what = "quote" if token[0].startswith('"') else "comment"
            refuse(line, f"A {what} is opened and not closed.")
            words = []
        elif token[0] == ";":
            if words:
                yield words
            words = []
        elif not token["skipped"]:
            written = token["bare"] or token["quoted"] or token["typeset"] or ""
            words.append(Word(written, line, quoted=not token["bare"]))
        line += token[0].count("\n")
    if words:
        refuse(words[-1].line, "The last statement has no semicolon, so the file may be cut short.")
