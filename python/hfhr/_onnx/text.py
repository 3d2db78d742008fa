"""Reads strings. ONNX cannot take one apart, but each regular expression tells a bit of it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import reduce
from operator import add

from hfhr._onnx.graph import Tensor

BLANK = r"[\pZ\p{Cc}]"
PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
TRUTH_WORDS = [("false", "true"), ("no", "yes"), ("f", "t"), ("n", "y"), ("0", "1")]
# A longer expression would pass a runtime's limit on its memory.
LONGEST_PATTERN = 20_000


def value_of(text: Tensor, values: dict[str, int], before: str = "", after: str = "") -> Tensor:
    """The value of the one pattern that stands between `before` and `after`, or else 0."""
    bits = [text.filled(0, float)]
    for bit in range(max(values.values(), default=0).bit_length()):
        if choice := "|".join(pattern for pattern, value in values.items() if value >> bit & 1):
            bits.append(text.matches(f"{before}(?:{choice}){after}").to(float) * 2**bit)
    return reduce(add, bits)


def number_after(text: Tensor, before: str, digits: int) -> Tensor:
    """The digits that follow a pattern. Those that are absent count as 0."""
    values = {str(digit): digit for digit in range(10)}
    each = (value_of(text, values, rf"{before}\d{{{i}}}", ".*") for i in range(digits))
    return reduce(lambda number, digit: 10 * number + digit, each)


def escaped(text: str) -> str:
    return "".join(c if c.isalnum() else rf"\x{{{ord(c):x}}}" for c in text)


def key_of(label: str) -> str:
    """Equal for labels that differ only in case, spacing or apostrophe, or are one number."""
    if PLAIN_NUMBER.fullmatch(label):
        return f"{Decimal(label).normalize() + 0:f}"
    return " ".join(unicodedata.normalize("NFKC", label).casefold().replace("’", "'").split())


def spellings_of(label: str) -> str:
    """A pattern for the usual ways of writing a label, whatever its case."""
    key = key_of(label)
    if PLAIN_NUMBER.fullmatch(key):
        whole, _, fraction = key.lstrip("-").partition(".")
        sign = "-" if key.startswith("-") else r"\+?"
        return sign + "0*" + whole + (rf"\.{fraction}0*" if fraction else r"(?:\.0*)?")
    forms = {label.lower(), key, unicodedata.normalize("NFD", key)}
    pattern = "|".join(map(escaped, sorted(forms)))
    return pattern.replace(escaped(" "), f"{BLANK}+").replace(escaped("'"), "['’]")


def any_of(labels: Iterable[str]) -> str:
    return f"(?i){BLANK}*(?:{'|'.join(map(spellings_of, labels))}){BLANK}*"


def find_labels(text: Tensor, levels: Sequence[str]) -> Tensor:
    """Each string's place among the levels or -1, as LabelIndex in src/table/labels.cpp has it."""
    keys = [key_of(level) for level in levels]
    uses = Counter(keys)
    places = {level: i for i, level in enumerate(levels) if uses[keys[i]] == 1}
    if pair := next((words for words in TRUTH_WORDS if sorted(keys) == sorted(words)), None):
        places = {words[i]: keys.index(pair[i]) for words in TRUTH_WORDS for i in (0, 1)}
    # A last full stop does not count, unless it alone tells two levels apart.
    for level, place in list(places.items()):
        other = level.removesuffix(".") if level.endswith(".") else level + "."
        if other and key_of(other) not in uses and not PLAIN_NUMBER.fullmatch(other):
            places[other] = place

    batches: list[dict[str, int]] = [{}]
    length = 0
    for label, place in places.items():
        if length > LONGEST_PATTERN:
            batches.append({})
            length = 0
        batches[-1][pattern := spellings_of(label)] = place + 1
        length += len(pattern)
    exact = text.look_up({level: i for i, level in enumerate(levels)})

    def find_loosely() -> list[Tensor]:
        found = (value_of(text, batch, f"(?i){BLANK}*", f"{BLANK}*") for batch in batches)
        return [(exact < 0).where(reduce(Tensor.at_least, found) - 1, exact)]

    return text.graph.branch((exact < 0).any(), find_loosely, lambda: [exact])[0]
