"""Finding the separator of a text file, and cutting its lines into cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from condrad.errors import InputError
from condrad.tables.cells import VALUES, kind_of

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
NO_SEPARATOR = "\n"
LONGEST_LINE = 100_000

_COMMENT_MARK = re.compile(r"^\s*(?:[#%]+|//|!)\s*(?=[^\s,;|\"#])")
# Between spaces, a date stays with its clock time, and a number with its degrees.
_WORD = re.compile(
    r'"([^"]*)"|((?:\d+[-/.]\d+[-/.]\d+ +)?\d+:\d[\d:.,]*(?: [AaPp][Mm]\b)?(?![^ \t])|[^ \t]+(?: °[CF]\b)?)'
)
_WITH_ITS_UNIT = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\))|\s+(?:/|in)\s+\S+|\s+°\w)*")


def spread(lines: Sequence[str], count: int) -> list[str]:
    """About `count` of the lines that are not blank, from all over the file."""
    filled = [line for line in lines if line.strip(' \t,;|"')]
    return filled[:: len(filled) // count + 1]


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or word for quoted, word in _WORD.findall(line)]
    if '"' not in line:
        return line.split(separator)
    if separator == NO_SEPARATOR:
        return [line.strip().strip('"')]
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def words_with_units(line: str) -> list[str]:
    return _WITH_ITS_UNIT.findall(_COMMENT_MARK.sub("", line))


def heading_splits(line: str, separator: str) -> Iterator[list[str]]:
    """The ways to cut a line of headings, likeliest first. Between spaces, a name may have spaces of its own."""
    bare = _COMMENT_MARK.sub("", line)
    if separator != " ":
        cells = [cell.strip() for cell in split(line if line.startswith("#\t") else bare, separator)]
        yield [_COMMENT_MARK.sub("", cells[0]) if cells[0].startswith(("% ", "# ")) else cells[0], *cells[1:]]
        if len(cells) > 1 or bare == line:
            return
    bare = re.sub(r'^\((".*")\)$', r"\1", bare.strip())
    own_column = line if line.startswith("#") else bare  # The mark may itself head the column that counts rows.
    for text in (bare, re.sub(r"(?i)\b(date|datum) +(time|uhrzeit|zeit)\b", r"\1/\2", bare), own_column):
        if '"' in text:
            yield split(text, " ")
        yield re.split(r"\s{2,}|\t", text)
        yield words_with_units(text)
        yield re.split(r"(?<=[)\]])\s+", text)
        yield re.split(r"[,;]\s*", text)
        yield text.split()


def _digits_in_values(sample: Sequence[str], separator: str) -> int:
    rows = (split(line, separator) for line in sample)
    cells = (cell for row in rows if len(row) > 1 or separator == NO_SEPARATOR for cell in row)
    return sum(sum(map(str.isdigit, cell)) for cell in cells if kind_of(cell) in VALUES)


def find_separator(lines: Sequence[str], decimal: str | None) -> str:
    """The separator that leaves the most digits in cells that are numbers, dates or times."""
    if lines[0].startswith("time_s,"):
        return ","
    sample = spread(lines, 60)
    numeric = [line for line in sample if re.match(r'[\s"]*[-+.]?\d', line)]  # Neither titles nor settings.
    sample = numeric if len(numeric) > 1 else [line for line in sample if line.lstrip()[:1] not in "#%"] or sample
    candidates = [*SEPARATORS.values(), NO_SEPARATOR]
    digits = {mark: _digits_in_values(sample, mark) for mark in candidates}
    best = next(mark for mark in candidates if digits[mark] >= 0.9 * max(digits.values()))
    if best == "," and digits[NO_SEPARATOR] >= 0.9 * digits[","] > 0:
        return _one_column_or_two(lines, decimal)
    return best


def _one_column_or_two(lines: Sequence[str], decimal: str | None) -> str:
    """Lines like 21,5 are two whole numbers, or one with a decimal comma."""
    first = next(index for index, line in enumerate(lines) if kind_of(line) in VALUES)
    above = [line for line in lines[:first] if line.strip()]
    if decimal:
        return NO_SEPARATOR if decimal == "," else ","
    if kind_of(lines[first]) != "number":
        return ","
    if above:
        cells = split(above[-1], ",")
        return "," if len(cells) > 1 and not cells[1].strip().startswith("°") else NO_SEPARATOR
    raise InputError(f"line {first + 1}: '{lines[first]}' could be one number or two. Choose with --decimal.")


def join_quoted_breaks(lines: list[str]) -> None:
    """Move the rest of a quoted cell that runs over several lines up to its first. Lines keep their numbers."""
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        opens = re.search(r'(?:^|[,;\t|] ?)"(?:[^"]|"")*$', lines[first])
        if last - first < 10 and opens and re.match(r'(?:[^"]|"")*(?<![,;\t|])"(?:[,;\t|]|$)', lines[last]):
            lines[first : last + 1] = [" ".join(lines[first : last + 1]), *[""] * (last - first)]
