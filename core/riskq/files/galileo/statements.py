"""Splits Galileo's text into statements, each a list of words that ends at a semicolon."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

Refuse = Callable[[int, str], None]

_TOKEN = re.compile(
    r"""(?P<skipped>\s+|//[^\n]*|/\*.*?\*/)
    |"(?P<quoted>[^"\n]*)"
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
    for token in _TOKEN.finditer(re.sub(r"\r\n?", "\n", text)):
        if token["unclosed"]:
            what = "quote" if token[0].startswith('"') else "comment"
            refuse(line, f"A {what} is opened and not closed.")
            words = []
        elif token[0] == ";":
            if words:
                yield words
            words = []
        elif not token["skipped"]:
            words.append(Word(token["bare"] or token["quoted"], line, quoted=not token["bare"]))
        line += token[0].count("\n")
    if words:
        refuse(words[-1].line, "The last statement has no semicolon, so the file may be cut short.")
