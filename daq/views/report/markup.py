"""HTML in which every piece of text is escaped unless it is itself markup.

A template engine would take longer to load than the whole report takes to write.
"""

from collections.abc import Iterable, Sequence
from html import escape as escape_text

from markupsafe import Markup, escape

NOTHING = Markup()


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. `class_` and `stroke_width` stand for `class` and `stroke-width`."""
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(value)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{listed}>{NOTHING.join(children)}</{name}>")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], text: Iterable[str]) -> Markup:
    """A table of plain text, without its empty columns. Those not in `text` hold numbers."""
    rows, left = list(rows), set(text)
    kept = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    styles = {i: ' class="text"' if headings[i] in left else "" for i in kept}

    def line(cell: str, row: Sequence[str]) -> str:
        cells = [f"<{cell}{styles[i]}>{escape_text(row[i])}</{cell}>" for i in kept]
        return f"<tr>{''.join(cells)}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return Markup(f"<table><thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>")


def facts(pairs: Iterable[tuple[str, str]], style: str = "facts") -> Markup:
    """Terms and their values, leaving out those with none."""
    items = (tag("div", tag("dt", term), tag("dd", value)) for term, value in pairs if value)
    return tag("dl", *items, class_=style)


def bullets(lines: Iterable[str], style: str) -> Markup:
    items = [tag("li", line) for line in lines]
    return tag("ul", *items, class_=style) if items else NOTHING
