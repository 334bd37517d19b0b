"""The manual's pages, as blocks, links and anchors. docs/extending.md lists the comments that mark a block."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_MARKS = {"skip", "fails", "file", "from", "edit", "output"}
_MARK = re.compile(r"<!-- *(\w+)(?:: *(.*?))? *-->")
_SETUP = re.compile(r"<!-- *setup\n(.*)-->", re.DOTALL)


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    text: str
    mark: str = ""
    argument: str = ""


def name(page):
    return page.relative_to(ROOT).as_posix()


def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def blocks(page):
    tokens = _tokens(page)
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        if token.type == "html_block" and (setup := _SETUP.match(token.content)):
            yield Block(token.map[0] + 1, "python", setup[1])
        elif token.type == "html_block" and (mark := _MARK.fullmatch(token.content.strip())):
            # A misspelt or stray mark would silently check nothing.
            if mark[1] not in _MARKS or following is None or following.type != "fence":
                raise ValueError(f"{page.name}:{token.map[0] + 1}: {mark[0]} marks no block")
            following.meta = {"mark": mark[1], "argument": mark[2] or ""}
        elif token.type == "fence":
            yield Block(token.map[0] + 1, token.info.strip(), token.content, **token.meta)


def links(page):
    for token in _tokens(page):
        for child in token.children or ():
            if child.type in ("link_open", "image"):
                yield child.attrs.get("href") or child.attrs["src"]


def anchors(page):
    """As GitHub makes them from the headings."""
    tokens, seen = _tokens(page), Counter()
    for token, inline in pairwise(tokens):
        if token.type == "heading_open":
            title = "".join(child.content for child in inline.children)
            slug = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1
