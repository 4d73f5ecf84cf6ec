"""Draws the comparison with Nchan as an SVG."""
import math
import statistics
from html import escape
from typing import NamedTuple

WIDTH, LEFT, RIGHT, TOP, ROW = 780, 300, 690, 92, 40
INK, MUTED, GRID = "#1f2328", "#59636e", "#e4e8ec"
AHEAD, BEHIND = "#1f6fc5", "#d9730d"
STRIPE = "#f6f8fa"
# Keeps grid lines out of a label.
HALO = 'font-weight="600" stroke="#fff" stroke-width="5" paint-order="stroke"'


class Bar(NamedTuple):
    """An advantage for each round: above 1 the hub did better."""

    title: str
    detail: str
    advantages: list[float]


def text(x: float, y: float, words: str, style: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<path d="M{x1:.1f} {y1}L{x2:.1f} {y2}" stroke="{colour}"/>'


def draw(bars: list[Bar]) -> str:
    """The scale is logarithmic, so twice and half are equally long."""
    powers = [math.log2(each) for bar in bars for each in bar.advantages]
    low = min(-1, math.floor(min(powers)))
    high = max(1, math.ceil(max(powers)))
    bottom = TOP + ROW * len(bars)
    small = f'font-size="12" fill="{MUTED}"'

    def x(advantage: float) -> float:
        share = (math.log2(advantage) - low) / (high - low)
        return LEFT + (RIGHT - LEFT) * share

    parts = [
        text(20, 30, "Topics against Nchan", 'font-size="17" '
             'font-weight="600"'),
        text(20, 50, "How many times better, on one core. Bars are medians, "
             "and lines span the rounds.", small),
        text(x(1) - 8, TOP - 10, "← Nchan ahead",
             f'{small} text-anchor="end"'),
        text(x(1) + 8, TOP - 10, "Topics ahead →", small),
    ]
    # Stripes lead the eye from a title to its bar.
    for top in range(TOP, bottom, 2 * ROW):
        parts.append(f'<rect x="10" y="{top}" width="{WIDTH - 20}" '
                     f'height="{ROW}" fill="{STRIPE}"/>')
    for power in range(low, high + 1):
        at = x(2.0 ** power)
        parts += [line(at, TOP, at, bottom, GRID),
                  text(at, bottom + 18, f"{2 ** abs(power)}×" if power
                       else "equal", f'{small} text-anchor="middle"')]
    for index, (title, detail, rounds) in enumerate(bars):
        y, median = TOP + ROW * index + ROW // 2, statistics.median(rounds)
        start, end = sorted((x(1), x(median)))
        parts += [
            text(20, y - 2, title, 'font-weight="600"'),
            text(20, y + 14, detail, small),
            f'<rect x="{start:.1f}" y="{y - 10}" width="{end - start:.1f}" '
            f'height="20" fill="{AHEAD if median >= 1 else BEHIND}"/>',
            line(x(min(rounds)), y, x(max(rounds)), y, INK),
            text(x(max(*rounds, 1)) + 8, y + 5,
                 f"{max(median, 1 / median):.1f}×"
                 + ("" if median >= 1 else " behind"), HALO),
        ]
    size = f'width="{WIDTH}" height="{bottom + 36}"'
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} role="img" '
        f'viewBox="0 0 {WIDTH} {bottom + 36}" font-size="14" fill="{INK}" '
        'font-family="system-ui, sans-serif">',
        "<title>Topics against Nchan</title>",
        f'<rect {size} rx="6" fill="#fff"/>',
        *parts, line(x(1), TOP, x(1), bottom, MUTED), "</svg>\n"])
