"""What a sheet shows beyond its cells' values, which is all that the library reads.

Rows and columns count from 0, at A1.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from pws.io.formats.workbook_size import column_number

Cell = tuple[int, int]

_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b")
_CELL_TAG = re.compile(rb"<(?:\w+:)?c\b")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>/]*)?>([^<]*)<")
_ATTRIBUTE = re.compile(rb"""\s([rst])\s*=\s*["']([^"'<>]*)""")
_REFERENCE = re.compile(rb"([A-Za-z]*)([0-9]{1,9})")
_MERGE = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+)([0-9]{1,9}):([A-Z]+)([0-9]{1,9})""")
_LITERAL = r'"[^"]*"|\\.|[-/() ]'
_CODE_FORMAT = re.compile(rf"(?:[0#]|{_LITERAL})+")
_TRUE = ("1", "true")


@dataclass
class Marks:
    """Of one sheet.

    Attributes:
        from_1904: Its serial dates count from 1904, as on old Macs.
        merged: The first and last cell of each merged range.
        uncomputed: For each column, the rows whose formula has no result.
        shown: By column and row, the code that a format such as 00000 makes of a number.
    """

    from_1904: bool = False
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    uncomputed: dict[int, list[int]] = field(default_factory=dict)
    shown: dict[int, dict[int, str]] = field(default_factory=dict)


def read_marks(path: Path, sheet: str) -> Marks:
    """Call after `check_workbook`, which bounds the sizes."""
    with zipfile.ZipFile(path) as book:
        parts = {name.lower().replace("\\", "/"): name for name in book.namelist()}

        def tree(name: str) -> ElementTree.Element:
            return ElementTree.fromstring(book.read(parts[name]) if name in parts else b"<none/>")

        workbook = tree("xl/workbook.xml")
        part = _sheet_part(workbook, tree("xl/_rels/workbook.xml.rels"), sheet)
        data = book.read(parts[part]) if part in parts else b""
        formats = _code_formats(tree("xl/styles.xml"))
    marks = Marks(any(p.get("date1904") in _TRUE for p in workbook.iterfind("{*}workbookPr")))
    for left, top, right, bottom in _MERGE.findall(data):
        first = (int(top) - 1, column_number(left) - 1)
        marks.merged.append((first, (int(bottom) - 1, column_number(right) - 1)))
    # A program that cannot compute asks for that on opening. Excel keeps a chain of what it did.
    postponed = "xl/calcchain.xml" not in parts and any(
        p.get("fullCalcOnLoad") in _TRUE or p.get("calcOnSave") in ("0", "false")
        for p in workbook.iterfind("{*}calcPr")
    )
    _mark_cells(marks, data, formats, postponed=postponed)
    return marks


def _sheet_part(workbook: ElementTree.Element, links: ElementTree.Element, sheet: str) -> str:
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in workbook.iterfind("{*}sheets/{*}sheet"):
        if entry.get("name") == sheet:
            link = next((value for name, value in entry.items() if name.endswith("}id")), None)
            target = posixpath.join("/xl", targets.get(link, ""))
            return posixpath.normpath(target).lstrip("/").lower()
    return ""


def _code_formats(styles: ElementTree.Element) -> dict[bytes, str]:
    """The formats that pad a whole number or put text around it, by the number of their style."""
    formats = {
        entry.get("numFmtId"): entry.get("formatCode", "").split(";")[0]
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (formats.get(xf.get("numFmtId"), "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
    return {
        b"%d" % number: code
        for number, code in enumerate(used)
        if 1 < len(code) < 100 and "0" in code and _CODE_FORMAT.fullmatch(code)
    }


def _mark_cells(marks: Marks, data: bytes, formats: dict[bytes, str], *, postponed: bool) -> None:
    styled = [rb"""\ss=["']%s["']""" % style for style in formats]
    wanted = re.compile(b"|".join([_FORMULA.pattern, *styled]))
    if not wanted.search(data):
        return
    zeros: dict[int, list[int]] = {}
    computed = set()
    for (row, column), attributes, content in _cells(data, wanted):
        value = found[1].strip() if (found := _VALUE.search(content)) else b""
        kind = attributes.get(b"t", b"n")
        if _FORMULA.search(content):
            if not value and (postponed or kind == b"n") and kind != b"inlineStr":
                (marks.uncomputed if kind == b"n" else zeros).setdefault(column, []).append(row)
            elif value == b"0" and postponed:
                zeros.setdefault(column, []).append(row)
            else:
                computed.add(column)
        code = formats.get(attributes.get(b"s", b"0"))
        if code and kind == b"n" and re.fullmatch(rb"[0-9]{1,20}(?:\.0*)?", value):
            marks.shown.setdefault(column, {})[row] = _formatted(
                value.split(b".")[0].decode(), code
            )
    # Such a program stores 0 where it has no result, unless its author gave it the results.
    for column in zeros.keys() - computed:
        marks.uncomputed.setdefault(column, []).extend(zeros[column])


def _cells(
    data: bytes, wanted: re.Pattern[bytes]
) -> Iterator[tuple[Cell, dict[bytes, bytes], bytes]]:
    """The cells of each row in which `wanted` occurs. One with no reference follows the last."""
    row = -1
    for line in _ROW_TAG.split(data.rpartition(b"sheetData>")[0])[1:]:
        place = _REFERENCE.fullmatch(_attributes(line).get(b"r", b""))
        row, column = int(place[2]) - 1 if place else row + 1, -1
        for content in _CELL_TAG.split(line)[1:] if wanted.search(line) else ():
            attributes = _attributes(content)
            place = _REFERENCE.fullmatch(attributes.get(b"r", b""))
            column = column_number(place[1]) - 1 if place else column + 1
            yield (row, column), attributes, content


def _attributes(element: bytes) -> dict[bytes, bytes]:
    return dict(_ATTRIBUTE.findall(element.partition(b">")[0]))


def _formatted(digits: str, code: str) -> str:
    """Digits fill the format's places from the right, and its first place takes any left over."""
    tokens = re.findall(rf"[0#]|{_LITERAL}", code)
    first = next((n for n, token in enumerate(tokens) if token in ("0", "#")), None)
    shown = []
    for n, token in reversed(list(enumerate(tokens))):
        if token in ("0", "#"):
            taken = digits if n == first else digits[-1:]
            digits = digits.removesuffix(taken)
            shown.append(taken or token.strip("#"))
        else:
            shown.append(token[1:] if token[0] == "\\" else token.strip('"'))
    return "".join(reversed(shown))
