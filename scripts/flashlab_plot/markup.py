"""Users' text in Markdown and HTML, and the HTML of the Markdown that flashlab writes."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass, field
from typing import Sequence

# Control characters, which XML forbids, halves of surrogate pairs, and overrides of direction.
UNPRINTABLE = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff\ufffe\uffff]")
INLINE = re.compile(r"\\(.)|`([\w ]+)`|\*\*([\w ]+)\*\*|(?<=\d )(\+/-)(?= \d)|(.[^\\`*+]*)")
CELL = re.compile(r"((?:\\.|[^|\\])*)\|")
MOST_ROWS = 500
PROSE_LENGTH = 48
NUMBER = re.compile(r"[-+]?\d[\d,.]*( \+/- [\d.]+|-\d+)?")
# Cells that call for a second look, and those that reassure.
MARKS = {
    "bad": re.compile(r"differs|failed|\*\*no\*\*.*|.* \(outside\)"),
    "good": re.compile(r"agrees"),
}


def printable(text: str) -> str:
    return UNPRINTABLE.sub(lambda match: " " if match[0].isspace() else "\ufffd", text)


def escape(text: object) -> str:
    return html.escape(printable(str(text)))


def literal(text: str) -> str:
    """Markdown that shows as the text itself, on one line."""
    line = " ".join(printable(text).split())
    return re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)


def inline(markdown: str) -> str:
    def convert(match: re.Match[str]) -> str:
        if match[2] or match[3]:
            return f"<code>{match[2]}</code>" if match[2] else f"<b>{match[3]}</b>"
        return "±" if match[4] else escape(match[1] or match[5])

    return INLINE.sub(convert, markdown)


def table_html(lines: Sequence[str]) -> str:
    header, rule, *rows = ([cell.strip() for cell in CELL.findall(line[1:])] for line in lines)
    shown = rows[:MOST_ROWS]
    numeric = [
        dashes.endswith(":") or all(NUMBER.fullmatch(cell) or cell == "-" for cell in cells)
        for dashes, *cells in zip(rule, *shown)
    ]
    prose = [max(map(len, cells)) > PROSE_LENGTH for cells in zip(header, *shown)]

    def row_html(tag: str, cells: Sequence[str]) -> str:
        text = "<tr>"
        for cell, right, wraps in zip(cells, numeric, prose):
            marks = [name for name, pattern in MARKS.items() if pattern.fullmatch(cell)]
            classes = " ".join(["n"] * right + marks + ["prose"] * wraps)
            text += f'<{tag} class="{classes}">' if classes else f"<{tag}>"
            text += inline(cell)
        return text + "\n"

    body = "".join(row_html("td", row) for row in shown)
    rest = f"<p>These are the first {MOST_ROWS} of {len(rows):,} rows.</p>" * (rows != shown)
    return (
        f'<div class="scroll" tabindex="0"><table><thead>{row_html("th", header)}'
        f"<tbody>{body}</table></div>{rest}"
    )


@dataclass
class Section:
    """A heading and what stands under it, both as HTML."""

    heading: str
    blocks: list[str] = field(default_factory=list)


def sections(markdown: str) -> list[Section]:
    """Reads headings, paragraphs and tables. The first section is that of the title."""
    found = [Section("")]
    for block in filter(None, markdown.strip("\n").split("\n\n")):
        lines = block.split("\n")
        if block.startswith("# "):
            found[0].heading = inline(block[2:])
        elif block.startswith("## "):
            found.append(Section(inline(block[3:])))
        elif block.startswith("|") and len(lines) > 1:
            found[-1].blocks.append(table_html(lines))
        else:
            found[-1].blocks.append(f"<p>{inline(' '.join(lines))}</p>")
    return found
