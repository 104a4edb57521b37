"""Results in words, and as HTML for a notebook."""
from __future__ import annotations

import html
import math
from typing import Any, Iterable, Iterator, Mapping, Sequence

from . import engine, units
from .units import Unit
from .warning_kinds import setup_warnings, shot_warnings

_AMBER = "#d97706"
_OTHER_TEMPERATURES = {"collisionless_": "before the ramp, without collisions",
                       "collisional_": "before the ramp, with fast collisions",
                       "beck_": "by Beck's model", "free_amplitude_": "with a free amplitude"}


def temperature_text(result: Mapping[str, Any], unit: Unit, of: str = "") -> str:
    """Such as "26.93 +0.88 −0.84 K", or else the status."""
    value, low, high = units.temperatures(result, unit, of)
    if math.isnan(value):
        return str(result.get("status"))
    middle, below, above = units.rounded(value, low, high)
    return f"{middle} ± {above} {unit}" if above == below else f"{middle} +{above} −{below} {unit}"


def origin_text(result: Mapping[str, Any]) -> str:
    """The run, shot and file, as far as it has any."""
    parts = [f"{word}{result[key]}" for key, word in
             (("run", "run "), ("shot_id", "shot "), ("file", "")) if result.get(key) is not None]
    return ", ".join(parts)


def summary(result: Mapping[str, Any], unit: Unit) -> str:
    line = temperature_text(result, unit)
    if result.get("temperature_K") is not None:
        line += f", {result['counts_used']} counts, {result['model']}"
    if names := shot_warnings(result):
        line += f" [{', '.join(names)}]"
    if names := setup_warnings(result):
        line += f"; set-up: {', '.join(names)}"
    return "; note: ".join([line, *(result.get("notes") or [])])


def _facts(result: Mapping[str, Any], unit: Unit) -> Iterator[tuple[str, str]]:
    yield "from", origin_text(result)
    yield "parameters", ", ".join(f"{name} = {each['value']:g} {each['unit']}".strip()
                                  for name, each in (result.get("parameters") or {}).items())
    if result.get("temperature_K") is not None:
        yield "model", f"{result['model']}, on {result['counts_used']} counts"
    if window_V := result.get("window_V"):
        yield "window", f"{window_V[0]:.6g} V to {window_V[1]:.6g} V"
    if result.get("p_value") is not None:
        yield "p-value", f"{result['p_value']:#.2g}"
    yield "error budget", ", ".join(
        f"{key.removesuffix('_error')} {share:.1%}" for key, share in result.items()
        if key.endswith("_error") and isinstance(share, float))
    for of, words in _OTHER_TEMPERATURES.items():
        if result.get(f"{of}temperature_K") not in (None, result.get("temperature_K")):
            yield words, temperature_text(result, unit, of)
    for sentence in result.get("notes", []):
        yield "assumed", engine.in_python_terms(sentence)
    yield "note", result.get("note") or ""


def _row(heading: str, text: str, style: str = "") -> str:
    return (f'<tr><th style="text-align:right;vertical-align:top;{style}">{html.escape(heading)}'
            f'</th><td style="text-align:left">{html.escape(text)}</td></tr>')


def _headline(text: str, is_doubtful: bool) -> str:
    colour = f"color:{_AMBER}" if is_doubtful else ""
    return f'<div style="font-size:1.3em;font-weight:bold;{colour}">{html.escape(text)}</div>'


def result_html(result: Mapping[str, Any], unit: Unit) -> str:
    has_value = result.get("temperature_K") is not None
    doubts = list(dict.fromkeys(([] if has_value else [str(result.get("status"))]) +
                                shot_warnings(result)))
    rows = [*(_row(name, engine.advice(name), f"color:{_AMBER}") for name in doubts),
            _row("message", result["message"]) if result.get("message") else "",
            *(_row(name, engine.advice(name), "opacity:0.65") for name in setup_warnings(result)),
            *(_row(*fact) for fact in _facts(result, unit) if fact[1])]
    headline = temperature_text(result, unit) + (", doubtful" if has_value and doubts else "")
    return (f'{_headline(headline, bool(doubts))}<table style="max-width:55em">{"".join(rows)}'
            "</table>")


def table_html(headline: str, is_doubtful: bool, headings: Sequence[str],
               rows: Iterable[Sequence[str]], remarks: Sequence[str] = ()) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"
    return (f"{_headline(headline, is_doubtful)}<table>{line('th', headings)}"
            f"{''.join(line('td', row) for row in rows)}</table>" +
            "".join(f"<p>{html.escape(remark)}</p>" for remark in remarks if remark))
