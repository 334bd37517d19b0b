"""HTML views for Jupyter. Colours are inherited or translucent, so they suit light and dark themes alike."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from . import outline
from .answer import Answer, is_matrix
from .digits import counted
from .families import abridged
from .outline import printable, shortened

if TYPE_CHECKING:
    from .result import Result

_BINS, _FEW_BINS = 40, 20
_LONGEST_TEXT = 300
_MOST_LINES, _MOST_OPEN_LINES, _MOST_QUERIES = 300, 40, 20
_STYLE = """<style>
div.blogllvm{font:13px/1.5 system-ui,sans-serif;font-variant-numeric:tabular-nums;overflow-x:auto}
div.blogllvm code,div.blogllvm pre{font:12.5px/1.5 ui-monospace,monospace;color:inherit;background:none;padding:0;
margin:0;white-space:pre-wrap;overflow-wrap:anywhere;font-weight:inherit}
div.blogllvm .cards{display:grid;grid-template-columns:repeat(auto-fill,minmax(370px,1fr));gap:8px;margin-bottom:8px}
div.blogllvm .card{display:flex;flex-direction:column;gap:3px;padding:8px 12px;overflow-x:auto;
border:1px solid #8885;border-radius:6px}
div.blogllvm>.card{width:fit-content}
div.blogllvm .card>:last-child:not(:first-child){margin-top:auto}
div.blogllvm table{border-collapse:collapse;table-layout:auto;margin:0;width:fit-content;color:inherit;
font-size:inherit}
div.blogllvm table tr,div.blogllvm table tbody tr:nth-child(n){background:none}
div.blogllvm table td,div.blogllvm table th{padding:1px 12px 1px 0;border:0;text-align:left!important;
vertical-align:middle}
div.blogllvm table .number{text-align:right!important;white-space:nowrap}
div.blogllvm .list{margin-bottom:8px}
div.blogllvm .list tr{border-bottom:1px solid #8883}
div.blogllvm table .first td{border-top:1px solid #8883}
div.blogllvm .faint{opacity:.7;font-weight:normal}
div.blogllvm .doubt{background:#f5a62333;border-radius:3px}
div.blogllvm .warning{border-left:3px solid #f5a623;background:#f5a62322;padding:4px 10px;margin-bottom:6px}
div.blogllvm .track{width:120px;height:10px;background:#8882;border-radius:2px;overflow:hidden}
div.blogllvm .track div{height:100%;background:#3d8bd9}
div.blogllvm .bins{display:flex;align-items:flex-end;gap:1px;border-bottom:1px solid #8888}
div.blogllvm .bins div{flex:1;background:#3d8bd9}
div.blogllvm .ends{display:flex;justify-content:space-between;width:280px}
div.blogllvm summary{cursor:pointer;display:list-item}
div.blogllvm .keyword{color:#3d8bd9;font-weight:600}
div.blogllvm .string{color:#3a9a5c}
</style>"""
_TOKENS = re.compile(
    r'(?P<faint>//[^\n]*|/\*.*?(?:\*/|\Z))|(?P<string>"(?:[^"\\\n]|\\.)*")|(?P<keyword>\b(?:type|distinct|guaranteed|'
    r"random|fixed|nonrandom|origin|obs|query|if|then|else|elseif|case|in|for|forall|exists)\b)|\w+|.",
    re.DOTALL,
)


def _text(text: str) -> str:
    """MathJax leaves `code` alone, so a `$` stays a `$`."""
    return f"<code>{html.escape(shortened(printable(text), _LONGEST_TEXT))}</code>"


def _div(content: str, kind: str = "") -> str:
    return f'<div class="{kind}">{content}</div>' if content else ""


def _view(parts: Iterable[str]) -> str:
    return _STYLE + _div("".join(parts), "blogllvm tex2jax_ignore mathjax_ignore")


def _row(*cells: str, kind: str = "") -> str:
    return f'<tr class="{kind}">{"".join(cells)}</tr>'


def _cell(content: str, kind: str = "") -> str:
    return f'<td class="{kind}">{content}</td>'


def _figure(figure: str, kind: str = "") -> str:
    return _cell(html.escape(figure), f"number {kind}")


def result_html(result: Result) -> str:
    warnings = [_div(f"<b>Warning:</b> {html.escape(printable(w.message))}", "warning") for w in result.warnings]
    if len(result) > outline.MOST_IN_FULL:
        matrices = [*filter(is_matrix, result)][: outline.MOST_MATRICES]
        body = _list(result.queries) + _div("".join(map(_card, matrices)), "cards")
    else:
        body = _div("".join(map(_card, result)), "cards") or _div("The model has no queries.")
    footer = [_div(html.escape(line), "faint") for line in outline.footer(result)]
    if profile := outline.profile_text(result):
        footer.append(f'<pre style="white-space:pre;margin-top:8px">{html.escape(profile)}</pre>')
    return _view([*warnings, body, _div(outline.evidence_line(result)), *footer])


def answer_html(answer: Answer) -> str:
    return _view([_card(answer)])


def _card(answer: Answer) -> str:
    bars = outline.bars(answer)
    parts = [_div(f'<b>{_text(answer.query)}</b> <span class="faint">{html.escape(answer.type)}</span>')]
    parts += [_div(html.escape(remark)) for remark in outline.remarks(answer, bool(bars))]
    if bars:
        rows = (_row(_cell(_text(bar.label)), _figure(bar.figure), _cell(_bar(bar.probability))) for bar in bars)
        parts.append(f"<table>{''.join(rows)}</table>")
    elif histogram := outline.histogram(answer, _BINS):
        ends = f"<span>{histogram.low}</span><span>{histogram.high}</span>"
        parts.append(_div(_bins(histogram, 280, 56) + _div(ends, "ends faint")))
    elif cells := outline.matrix_cells(answer):
        parts += [_div(outline.matrix_shape(answer)), f"<table>{''.join(_matrix_rows(cells))}</table>"]
    parts.append(_div(outline.diagnostics_line(answer) or " ", _judged(answer)))
    return _div("".join(parts), "card")


def _judged(answer: Answer) -> str:
    return "doubt" if outline.is_doubtful(answer) else "faint"


def _bar(share: float) -> str:
    return _div(f'<div style="width:{share:.1%}"></div>', "track")


def _bins(histogram: outline.Histogram, width: int, height: int) -> str:
    bins = "".join(f'<div style="height:{share:.0%}"></div>' for share in histogram.masses / histogram.masses.max())
    return f'<div class="bins" style="width:{width}px;height:{height}px">{bins}</div>'


def _matrix_rows(cells: Mapping[str, list[list[str]]]) -> Iterator[str]:
    for title, rows in cells.items():
        for number, row in enumerate(rows):
            yield _row(_cell("" if number else title, "faint"), *map(_figure, row), kind="" if number else "first")


def _list(answers: Sequence[Answer]) -> str:
    rows = [
        _row("<th>query</th><th></th><th>posterior</th>", *(f'<th class="number">{t}</th>' for t in ("ESS", "R-hat")))
    ]
    for row in abridged(answers):
        if isinstance(row, int):
            rows.append(_row(f'<td colspan="5" class="faint">… {row:,} more, which summary() lists</td>'))
            continue
        histogram, share = outline.histogram(row, _FEW_BINS), outline.leading_probability(row)
        picture = _bins(histogram, 120, 16) if histogram else _bar(share) if row.probs and row.mean is None else ""
        judged = [_figure(outline.diagnostics(row)[name], _judged(row)) for name in ("ESS", "R-hat")]
        rows.append(_row(_cell(_text(row.query)), _cell(picture), _cell(_text(outline.gist(row))), *judged))
    return f'<table class="list">{"".join(rows)}</table>'


def model_html(sources: Sequence[tuple[str, str]], engine: str, queries: Sequence[str] | None) -> str:
    """Each source is a name and a text. A model that still awaits its data has no `queries`."""
    asked = [*dict.fromkeys(queries or ())]
    state = "awaiting data" if queries is None else f"{len(asked):,} {'query' if len(asked) == 1 else 'queries'}"
    parts = [_div(f'<b>BLOG model</b> <span class="faint">engine {html.escape(engine)}, {state}</span>')]
    more = [f"and {len(asked) - _MOST_QUERIES:,} more"] * (len(asked) > _MOST_QUERIES)
    parts.append(_div(", ".join([*map(_text, asked[:_MOST_QUERIES]), *more])))
    for name, text in sources:
        lines = text.strip("\n").expandtabs(4).replace("\r", "").split("\n")
        shown = "\n".join(line and shortened(printable(line), _LONGEST_TEXT) for line in lines[:_MOST_LINES])
        rest = f"… {counted(len(lines) - _MOST_LINES, 'more line')}" if len(lines) > _MOST_LINES else ""
        parts.append(
            f"<details{' open' * (len(lines) <= _MOST_OPEN_LINES)}><summary>{_text(name)} "
            f'<span class="faint">{counted(len(lines), "line")}</span></summary>'
            f"<pre>{_TOKENS.sub(_highlighted, shown)}</pre>{_div(rest, 'faint')}</details>"
        )
    return _view([_div("".join(parts), "card")])


def _highlighted(token: re.Match[str]) -> str:
    text = html.escape(token[0])
    return f'<span class="{token.lastgroup}">{text}</span>' if token.lastgroup else text
