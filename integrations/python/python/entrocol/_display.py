"""A store's columns and sizes, for a terminal and for a notebook. Names come from files, so they are escaped."""

import html

from entrocol._native import View

HEADINGS = ("column", "type", "bytes", "bits a row")
MAX_COLUMNS = 60


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _summary(path: str, view: View) -> tuple[str, list[tuple[str, ...]]]:
    columns, file_bytes = view.sizes()
    live_count = view.live_count
    rows: list[tuple[str, ...]] = []
    for name, kind, nullable, size in columns[:MAX_COLUMNS]:
        remark = ", key" if name == view.key else "" if nullable else ", not null"
        bits = f"{size * 8 / live_count:.2f}" if live_count else "-"
        rows.append((_printable(name), _printable(kind) + remark, f"{size:,}", bits))
    if len(columns) > MAX_COLUMNS:
        rows.append((f"and {len(columns) - MAX_COLUMNS:,} more", "", "", ""))
    return f"{_printable(path)}: {live_count:,} rows, {file_bytes:,} bytes", rows


def as_text(path: str, view: View) -> str:
    title, rows = _summary(path, view)
    table = [HEADINGS, *rows]
    widths = [max(map(len, cells)) for cells in zip(*table)]
    lines = ["  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>>", widths)) for row in table]
    return "\n".join([title, *lines])


def as_html(path: str, view: View) -> str:
    title, rows = _summary(path, view)

    def escaped(text: str) -> str:
        # A notebook would set what lies between dollar signs as mathematics.
        return f"<code>{html.escape(text)}</code>"

    head = "".join(f"<th>{heading}</th>" for heading in HEADINGS)
    body = "".join("<tr>" + "".join(f"<td>{escaped(cell)}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><caption>{escaped(title)}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
