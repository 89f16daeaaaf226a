"""The parts of an .xlsx file (ECMA-376): numbers and text in a few formats, and never a formula.

XlsxWriter spends ten times as long on a cell, which for many channels' matrices is most of the whole job.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from functools import cache
from html import escape
from typing import Any

Sheet = Sequence[Sequence[Any]]  # its first row is the header
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATED = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
# A cell's style is its place among the number formats, and as many more if it is bold.
_GENERAL, _WHOLE, _DECIMAL, _SCIENTIFIC = range(4)
_FORMAT_IDS = (0, 3, 164, 165)  # the first two are built in
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><numFmts count="2"><numFmt numFmtId="164" formatCode="#,##0.0##"/>'
    '<numFmt numFmtId="165" formatCode="0.000E+00"/></numFmts><fonts count="2">'
    + "".join(
        f'<font>{bold}<sz val="11"/><name val="Calibri"/><family val="2"/></font>' for bold in ("", "<b/>")
    )
    + '</fonts><fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/>'
    '</fill></fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="8">'
    + "".join(
        f'<xf numFmtId="{own}" fontId="{font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>'
        for font in (0, 1)
        for own in _FORMAT_IDS
    )
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_LONGEST_TEXT, MOST_ROWS, MOST_COLUMNS = 32_767, 2**20, 2**14  # Excel's
# What XML cannot hold is written as _xHHHH_, and so must be an underscore that would read as the start of that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def packed(sheets: Mapping[str, Sheet]) -> bytes:
    """A workbook of sheets with valid names. The same cells give the same bytes."""
    words: dict[str, int] = {}
    parts = {
        f"worksheets/sheet{n}.xml": ("worksheet", _sheet(rows, words))
        for n, rows in enumerate(sheets.values(), 1)
    }
    texts = "".join(f'<si><t xml:space="preserve">{_escaped(word)}</t></si>' for word in words)
    parts |= {
        "styles.xml": ("styles", _STYLES),
        "sharedStrings.xml": ("sharedStrings", f'<sst xmlns="{_MAIN}">{texts}</sst>'),
    }
    tabs = "".join(
        f'<sheet name="{_escaped(name)}" sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(sheets, 1)
    )
    types = {"workbook.xml": "sheet.main"} | {name: kind for name, (kind, _) in parts.items()}
    members = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        + "".join(
            f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>'
            for name, kind in types.items()
        )
        + "</Types>",
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATED}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{tabs}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships({name: kind for name, (kind, _) in parts.items()}),
        **{f"xl/{name}": text for name, (_, text) in parts.items()},
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), _XML + text, zipfile.ZIP_DEFLATED, 1)
    return content.getvalue()


def _relationships(kinds: Mapping[str, str]) -> str:
    each = (
        f'<Relationship Id="rId{n}" Type="{_RELATED}/{kind}" Target="{name}"/>'
        for n, (name, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(each)}</Relationships>'


def _escaped(text: str) -> str:
    return escape(_UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text[:_LONGEST_TEXT]))


@cache
def _letters(column: int) -> str:
    """A, B, ... Z, AA for 0, 1, ... 25, 26."""
    return ("" if column < 26 else _letters(column // 26 - 1)) + chr(ord("A") + column % 26)


class _Numbers(dict[float, str]):
    """The `_content` of each, made once. A matrix has the same counts again and again."""

    def __init__(self, words: dict[str, int]) -> None:
        self._words = words

    def __missing__(self, value: float) -> str:
        self[value] = content = _number(value, 0) if math.isfinite(value) else _content(value, 0, self._words)
        return content


def _sheet(rows: Sheet, words: dict[str, int]) -> str:
    """Its header is bold and stays in view. Its texts are added to `words`."""
    letters = [_letters(column) for column in range(max(map(len, rows), default=1) or 1)]
    widths = [12] * min(map(len, rows[:30]), default=0)
    for row in (row for row in rows[:30] if str in map(type, row)):
        widths = [
            max(w, min(len(own) + 2, 90)) if isinstance(own, str) else w
            for w, own in zip(widths, row, strict=False)
        ]
    columns = "".join(
        f'<col min="{n}" max="{n}" width="{w + 0.7}" customWidth="1"/>' for n, w in enumerate(widths, 1)
    )
    xml = [
        f'<worksheet xmlns="{_MAIN}"><dimension ref="A1:{letters[-1]}{len(rows) or 1}"/><sheetViews>'
        '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews>{f'<cols>{columns}</cols>' * bool(columns)}<sheetData>"
    ]
    starts, known = [f'<c r="{letter}' for letter in letters], _Numbers(words)
    for number, row in enumerate(rows, 1):
        bold, line = len(_FORMAT_IDS) * (number == 1), f'{number}"'
        cells = [
            f"{start}{line}{known[value] if type(value) is float and not bold else _content(value, bold, words)}"
            for start, value in zip(starts, row, strict=False)
            if value is not None
        ]
        xml.append(f'<row r="{line}>{"".join(cells)}</row>')
    return "".join(xml) + "</sheetData></worksheet>"


def _content(value: Any, bold: int, words: dict[str, int]) -> str:
    """A cell after its address."""
    if isinstance(value, (float, int)) and not isinstance(value, bool) and math.isfinite(value):
        return _number(value, bold)
    return f' s="{bold + _GENERAL}" t="s"><v>{words.setdefault(str(value), len(words))}</v></c>'


def _number(value: float, bold: int) -> str:
    style = _DECIMAL if value % 1 else _WHOLE
    if value and not 0.01 <= abs(value) < 1e12:
        style = _SCIENTIFIC
    return f' s="{bold + style}"><v>{value:.16G}</v></c>'
