"""The layout of a table's text, found from its first lines: separator, header, first row and decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from sopor.errors import InputError
from sopor.io.tables.cells import NUMBER, QUOTED, is_missing, is_unit, is_value, split_name, split_unit
from sopor.io.timeline import TIME_NAMES

ALIGNED = r"\s+"
"""The separator of columns that are lined up with runs of spaces."""

_HEAD_LINES = 400
_TITLE_LINES = 60
_HEAD_BYTES = 2**23
_LINE_BYTES = 2**16
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
_DATE_THEN_CLOCK = re.compile(rb"(?<=[-./]\d\d) (?=\d\d?:\d\d)|(?<=[-./]\d{4}) (?=\d\d?:\d\d)")
_NO_NAME = re.compile(r"#[A-Z/0]+[!?]|(\S+ )?\(?-?\d+[.,．]\d+\S*")
_OTHER_UNIT = re.compile(r"\D{0,4}|h+:m\S+")
_TITLE = re.compile(r"[^(\[]*:.*|\S+( \S+){3,}")
_KEY = re.compile(r"^[#%]?\s*[^\W\d][\w ]*[:=]\s*")
_SIGNAL_NAME = re.compile(r"e[eckmo]g|ecog|lfp|\b(fp|af|[fcpot])[\dz]\b", re.IGNORECASE)

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """`names` is None without a header. `first_line` is the number of lines before the rows."""

    separator: str
    width: int
    names: Row | None
    first_line: int
    decimal: str
    blank_is_gap: bool


def find_layout(data: bytes, name: str, expected: Collection[str], min_columns: int) -> Layout:
    """`expected` are column names, in lower snake case, that mark the header."""
    lines = data[:_HEAD_BYTES].split(b"\n", _HEAD_LINES)
    if len(lines) > _HEAD_LINES or len(data) > _HEAD_BYTES:
        lines = lines[:-1] or lines
    lines = [line[:_LINE_BYTES] for line in lines]
    text = [line.decode(errors="replace") for line in lines if line.strip()]
    separator = _separator(text, name, expected, min_columns)
    rows = [_split(line.decode(errors="replace"), separator) for line in lines]
    filled = [row for row in rows if any(row)]
    if not filled:
        raise InputError(f"{name} has only empty cells; save it again")
    # Titles and settings may fill the first half.
    body = filled[len(filled) // 2 :]
    if separator == "," and _has_split_decimals(body):
        raise InputError(
            f"{name} seems to use the comma both between columns and as the decimal mark; "
            "save it with semicolons between the columns"
        )
    header = _named_header(rows, expected)
    header, first = (
        _header_by_numbers(rows, body, not expected, separator) if header is None else (header, header + 1)
    )
    names = None if header is None else [re.sub(r"^[#%]\s*(?=\w)", "", cell) for cell in rows[header]]
    if not expected and not _names_signals(names or ()):
        header, names = _header_by_names(rows[:first], body, separator) or (header, names)
    if names and header is not None:
        first += first < len(rows) and _is_unit_row(rows[first])
        for row in filter(_is_unit_row, rows[header + 1 : first]):
            _add_units(names, row)
    width = len(names) if names else max(map(len, body))
    commas = separator != "," and any(_DECIMAL_COMMA.fullmatch(cell) for row in body for cell in row)
    spaced_out = len(rows) > first + 8 and not all(any(map(any, rows[first + odd :: 2])) for odd in (0, 1))
    return Layout(separator, width, names, first, "," if commas else ".", width == 1 and not spaced_out)


def join_dates(data: bytes) -> bytes:
    """Tie each date to the time after it, so that spaces can part the columns."""
    return _DATE_THEN_CLOCK.sub(b"T", data) if b":" in data else data


def quote_last_words(data: bytes, width: int) -> bytes:
    """Where spaces part the columns, make one cell of the words that end a row, such as `deep sleep`."""
    word = rb"[^\s\d\"+.-][^\s\"]*"
    return re.sub(rb'(?m)^( *(?:[^\s"]+ +){%d})(%s(?: +%s)+) *$' % (width - 1, word, word), rb'\1"\2"', data)


def transposed(data: bytes, layout: Layout) -> bytes:
    """A table whose channels are rows, with its channels as columns."""
    separator = None if layout.separator == ALIGNED else layout.separator.encode()
    rows = [line.split(separator) for line in data.split(b"\n")[layout.first_line :] if line.strip()]
    return b"\n".join(map(b"\t".join, zip_longest(*rows, fillvalue=b"")))


def _split(line: str, separator: str) -> Row:
    if separator in (" ", ALIGNED):
        line = join_dates(line.encode()).decode()
        if re.search(r"[^\W\d]\w* +[(\[]|^\s*[#%]", line) and '"' not in line:
            # In a header, a unit belongs to the name before it.
            return re.findall(r"(?:EEG (?=\w+[\dz] +[(\[]))?\S+(?: +[(\[][^)\]]*[)\]])?", line.lstrip("#% "))
    if separator == ALIGNED:
        cells = csv.reader([line.replace("\t", " ").strip()], delimiter=" ", skipinitialspace=True)
    else:
        cells = csv.reader([line], delimiter=separator, skipinitialspace=separator != " ")
    return [QUOTED.sub(r"\1", cell.strip()) for cell in next(cells, [])]


def _most(truths: Iterable[bool]) -> bool:
    counts = Counter(map(bool, truths))
    return counts[True] > counts[False]


def _separator(lines: Sequence[str], name: str, expected: Collection[str], min_columns: int) -> str:
    body = lines[len(lines) // 2 :]
    for separator in "\t;|,":
        if _named_header([_split(line, separator) for line in lines[:_TITLE_LINES]], expected) is not None:
            return separator
    for separator in "\t;|":
        if _most(len(_split(line, separator)) > 1 for line in body):
            return separator
    spaced = _most(len(_split(line, ALIGNED)) > 1 for line in body)
    if _most(len(_split(line, ",")) > 1 for line in body):
        words = [word for line in body for word in _split(line, ALIGNED) if "," in word]
        if not all(is_value(word) and not word.endswith(",") for word in words):
            return ","
        if not spaced:
            return ";" if min_columns == 1 and _is_one_column(lines, body, name) else ","
    if not spaced:
        # One column, or a last one that is mostly empty; a comma within the column is a decimal mark.
        return next((each for each in "\t;" if each in lines[0]), ";")
    # Two spaces in a row mark an empty cell only if that makes the rows equally long.
    widths = [{len(_split(line, each)) for line in lines[len(lines) // 8 : -1]} for each in (" ", ALIGNED)]
    return " " if len(widths[0]) == 1 < len(widths[1]) else ALIGNED


def _is_one_column(lines: Sequence[str], body: Sequence[str], name: str) -> bool:
    """Whether lines such as `12,5` are one number each, rather than two."""
    if any("." in line or ":" in line or line.count(",") > 1 for line in body):
        return False
    texts = [line for line in lines if not (NUMBER.fullmatch(line.strip()) or is_missing(line.strip(", ")))]
    header = _split(texts[-1], ",") if texts else []
    pairs = [line.strip().partition(",") for line in lines if NUMBER.fullmatch(line.strip())]
    if any(re.match(r"0\d|.*[eE]", tail) or whole == "-0" for whole, _, tail in pairs):
        return True
    if not pairs or (len(header) == 2 and not is_unit(header[1])):
        return False
    if not all(comma for _, comma, _ in pairs):
        return True
    wholes = [float(whole or 0) for whole, _, _ in pairs]
    if wholes == sorted(set(wholes)):
        return False
    if header or min(wholes) < 0:
        return True
    raise InputError(
        f"in {name}, {body[0].strip()!r} may be one number or two; add a header row that names the columns"
    )


def _has_split_decimals(body: Sequence[Row]) -> bool:
    """True for rows such as `0,008,-12,05`: whole numbers, every second of which may begin with a zero."""
    whole = all(len(row) > 2 and all(re.fullmatch(r"-?\d+", cell) for cell in row) for row in body)
    return whole and any(re.match(r"0\d", cell) for row in body for cell in row[1:])


def _named_header(rows: Sequence[Row], expected: Collection[str]) -> int | None:
    """The row that names the most expected columns. One is too few, since `Time,10:30` may be a setting."""
    keys = ({split_name(cell)[0] for cell in row if not is_value(cell)} for row in rows[:_TITLE_LINES])
    scores = [len(each.intersection(expected)) for each in keys] if expected else []
    return scores.index(max(scores)) if max(scores, default=0) > 1 else None


def _header_by_numbers(
    rows: Sequence[Row], body: Sequence[Row], any_names: bool, separator: str
) -> tuple[int | None, int]:
    """The header, if any, and the first row. The rows begin where the columns of numbers begin.

    With `any_names`, as for channels, a header may hold numbers.
    """
    width = Counter(map(len, body)).most_common(1)[0][0]
    columns = [[row[column] for row in body if column < len(row)] for column in range(width)]
    used = [column for column, cells in enumerate(columns) if any(cells)] or [0]
    numeric = [column for column in used if _most(map(_is_data, columns[column]))]

    def is_row(row: Row) -> bool:
        cells = [row[column] for column in numeric if column < len(row)]
        return any(cells) and all(map(_is_data, cells)) and 2 * len(row) > width

    def is_full(row: Row) -> bool:
        named = sum(map(bool, row))
        return len(row) > used[-1] and max(len(used) - 1, min(len(used), 2)) <= named <= width

    if not numeric:
        return None, next((line for line, row in enumerate(rows) if is_full(row)), 0)
    first = next((line for line, row in enumerate(rows) if is_row(row)), 0)
    if _counts_columns(rows[first], body):
        return first, first + 1
    for line in reversed(range(first)):
        row, above = rows[line], rows[line - 1] if line else []
        under_names = is_full(above) and not any(map(is_value, above))
        if not any(row) or (under_names and _is_unit_row(row)):
            continue
        # A header may name last columns that most rows leave empty and off.
        longer = line == first - 1 and len(row) > width > 1 and separator not in (" ", ALIGNED)
        if not (is_full(row) or (longer and _is_header(row))) or (width == 1 and _TITLE.fullmatch(row[0])):
            break
        # A first row with a bad cell must be reported, not taken for the header.
        if not any(
            _NO_NAME.fullmatch(cell) or (is_value(cell) and (under_names or not any_names)) for cell in row
        ):
            return line, line + 1
        first = line
    return None, first


def _is_header(row: Row) -> bool:
    return all(row[1:]) and not any(
        is_value(cell) or _TITLE.fullmatch(cell) or _KEY.match(cell) for cell in row
    )


def _header_by_names(titles: Sequence[Row], body: Sequence[Row], separator: str) -> tuple[int, Row] | None:
    """The last title that lists signals, though not as wide as the rows or not next to them."""
    width = Counter(map(_filled_width, body)).most_common(1)[0][0]
    for line in reversed(range(len(titles))):
        cells = titles[line][: _filled_width(titles[line])]
        if len(cells) == 1 and width > 1:
            cells = re.split(r"[,;]\s*|\s+", _KEY.sub("", cells[0]).strip())
        # A key may lead the list, as in `Channels: EMG, EEG`.
        keyed = bool(cells and _KEY.match(cells[0]))
        names = [_KEY.sub("", cells[0]), *cells[1:]] if keyed else cells
        names = names[1:] if keyed and not names[0] else names
        is_prose = separator in (" ", ALIGNED) and not keyed and len(names) != width
        if is_prose or len(names) < min(width, 2) or not _names_signals(names):
            continue
        if any(is_value(name) or _TITLE.fullmatch(name) for name in names):
            continue
        # R and some recorders leave the row numbers or the times without a name.
        unnamed = len(names) == width - 1 and split_name(names[0])[0] not in TIME_NAMES and _leads(body)
        return line, [""] * unnamed + [re.sub(r"^[#%]\s*(?=\w)", "", name) for name in names]
    return None


def _names_signals(names: Iterable[str]) -> bool:
    return any(_SIGNAL_NAME.search(name) or split_name(name)[0] in TIME_NAMES for name in names)


def _filled_width(row: Row) -> int:
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def _leads(body: Sequence[Row]) -> bool:
    """True if the first column holds times or row numbers."""
    cells = [row[0].replace(",", ".") for row in body]
    if not all(re.fullmatch(r"-?[\d.]+(e[+-]?\d+)?", cell) for cell in cells):
        return all(map(is_value, cells))
    return all(a <= b for a, b in pairwise(map(float, cells))) and cells[0] != cells[-1]


def _add_units(names: Row, units: Row) -> None:
    for column, unit in enumerate(units[: len(names)]):
        if is_unit(unit) and not split_unit(names[column])[1]:
            names[column] += f" ({unit.strip('()[]')})"


def _is_data(cell: str) -> bool:
    return is_value(cell) or is_missing(cell)


def _counts_columns(row: Row, body: Sequence[Row]) -> bool:
    """True for the header 0, 1, 2, ... that pandas writes over unnamed columns."""
    indexed = row[:1] == [""]
    cells = row[indexed:]
    counted = any(cells == [str(n) for n in range(start, start + len(cells))] for start in (0, 1))
    fractions = all(re.search(r"[.,]", each[-1]) or is_missing(each[-1]) for each in body)
    return counted and row not in body and (len(cells) > 2 or indexed or (fractions and cells[:1] == ["0"]))


def _is_unit_row(row: Row) -> bool:
    others = [cell for cell in row if not is_unit(cell)]
    return len(others) < len(row) and all(_OTHER_UNIT.fullmatch(cell) for cell in others)
