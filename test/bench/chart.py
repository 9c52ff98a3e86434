# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Draws the ratios to the baseline as a plain SVG chart.

Bars start at 1 on a logarithmic axis, so that half and double look equally
far. The chart has a background of its own, and so suits any page.
"""

import itertools
import math
from xml.sax.saxutils import escape

from allocators import BASELINE
from ratios import Comparison, Comparisons

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#999999", "#009e73", "#cc79a7", "#56b4e9",
           "#d55e00")
WIDTH = 880
MARGIN = 16
LABELS = 140
BAR = 10
GAP = 8
# Beside the longest bar, for its number.
NUMBER = 40
LEGEND_COLUMNS = 5
MEAN = "geometric mean"


def _text(x: float, y: float, text: str, size: int = 12,
          anchor: str = "start", bold: bool = False) -> str:
    weight = ' font-weight="bold"' if bold else ""
    return (f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" '
            f'text-anchor="{anchor}"{weight}>{escape(text)}</text>')


def _box(x: float, y: float, width: float, height: float, fill: str) -> str:
    return (f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" '
            f'height="{height:.1f}" fill="{fill}"/>')


def _rows(columns: dict[str, Comparison]) -> dict[str, list[float]]:
    rows = {MEAN: [each.geometric_mean.value for each in columns.values()]}
    for column in columns.values():
        for workload, figure in column.workloads.items():
            rows.setdefault(workload, []).append(figure.value)
    return rows


def _panel(title: str, rows: list[list[float]], left: float, width: float,
           top: float, pitch: float) -> list[str]:
    powers = [math.log2(ratio) for row in rows for ratio in row]
    low, high = min(-1.0, *powers), max(1.0, *powers)

    def place(power: float) -> float:
        share = (power - low) / (high - low)
        return left + NUMBER + share * (width - 2 * NUMBER)

    parts = [_text(left + width / 2, top - 26, f"{title} against {BASELINE}",
                   14, "middle", bold=True)]
    for power in range(math.ceil(low), math.floor(high) + 1):
        parts += [_box(place(power) - 0.5, top, 1, pitch * len(rows),
                       "#d8dee4" if power else "#57606a"),
                  _text(place(power), top - 6, f"{2.0 ** power:g}\u00d7", 11,
                        "middle")]
    for number, row in enumerate(rows):
        y = top + number * pitch + GAP / 2
        for ratio, colour in zip(row, itertools.cycle(COLOURS)):
            start, end = sorted((place(0), place(math.log2(ratio))))
            x, anchor = (end + 4, "start") if ratio >= 1 else (start - 4, "end")
            parts += [_box(start, y, max(end - start, 1), BAR - 1, colour),
                      _text(x, y + BAR - 2, f"{ratio:.2f}", 10, anchor,
                            bold=number == 0)]
            y += BAR
    return parts


def draw(comparisons: Comparisons, hardware: str) -> str:
    first = next(iter(comparisons.values()))
    parts = []
    y = 0
    for number, name in enumerate(first):
        line, column = divmod(number, LEGEND_COLUMNS)
        x = MARGIN + column * (WIDTH - 2 * MARGIN) / LEGEND_COLUMNS
        y = MARGIN + 20 * line
        parts += [_box(x, y, 12, 12, COLOURS[number % len(COLOURS)]),
                  _text(x + 18, y + 11, name, 13)]

    top, pitch = y + 66, BAR * len(first) + GAP
    labels = list(_rows(first))
    for number, label in enumerate(labels):
        y = top + number * pitch
        if number % 2 == 0:
            parts.append(_box(MARGIN, y, WIDTH - 2 * MARGIN, pitch,
                              "#f6f8fa" if number else "#e7f0f9"))
        parts.append(_text(MARGIN + 6, y + pitch / 2 + 4, label,
                           bold=number == 0))

    width = (WIDTH - 2 * MARGIN - LABELS) / len(comparisons)
    for number, (title, columns) in enumerate(comparisons.items()):
        parts += _panel(title, list(_rows(columns).values()),
                        MARGIN + LABELS + number * width, width, top, pitch)

    height = top + pitch * len(labels) + 48
    parts += [_text(MARGIN, height - 28, "Medians of ratios, on a logarithmic "
                    "scale. Further left is better.", 11),
              _text(MARGIN, height - 12, hardware, 11)]
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" '
        f'height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" '
        'font-family="sans-serif" fill="#1f2328">',
        f"<title>Time and peak RSS against {BASELINE}</title>",
        f'<rect width="{WIDTH}" height="{height}" rx="8" fill="#ffffff"/>',
        *parts, "</svg>\n"])
