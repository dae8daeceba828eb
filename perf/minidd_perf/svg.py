"""Line plots and stacked bars as SVG that stands alone. All text is escaped here."""
from __future__ import annotations

import html
import math
import re
from dataclasses import dataclass, field
from typing import Sequence

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933",
           "#44aa99", "#8c564b", "#aa4499", "#222222", "#bbbbbb", "#eedd88", "#117733")
GREY = "#777777"
DASHED, DOTTED = "7 4", "2 3"
WIDTH, LEFT, RIGHT, TOP, BOTTOM = 560, 68, 540, 40, 320


def escape(text: object) -> str:
    return html.escape(re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", str(text)))


def text(x: float, y: float, words: object, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(words)}</text>'


def stroke(path: Sequence[tuple[float, float]], colour: str, width: float = 1, dashes: str = "none") -> str:
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in path)
    return (f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}" '
            f'stroke-dasharray="{dashes}" stroke-linejoin="round"/>')


def box(x: float, y: float, width: float, height: float, colour: str, hint: str = "") -> str:
    return (f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{colour}">'
            f'<title>{escape(hint)}</title></rect>')


def document(title: str, shapes: list[str], bottom: float, legend: dict[str, str]) -> str:
    """The legend maps labels to their symbols, drawn from the origin; it goes below the shapes."""
    pitch = 40 + 6.3 * max(map(len, legend), default=0)
    columns = max(1, int((WIDTH - 20) // pitch))
    for k, (label, symbol) in enumerate(legend.items()):
        shapes.append(f'<g transform="translate({16 + k % columns * pitch:.0f} {bottom + 18 * (k // columns):.0f})">'
                      f'{symbol}{text(30, 4, label, "start")}</g>')
    height = bottom + 18 * math.ceil(len(legend) / columns)
    heading = text(WIDTH / 2, 20, title, more=f'font-size="{min(14, 900 // len(title))}" font-weight="bold"')
    return (f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height:.0f}" width="{WIDTH}" role="img" '
            f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222"><title>{escape(title)}</title>'
            f'<rect width="100%" height="100%" fill="white"/>{heading}{"".join(shapes)}</svg>\n')


class Axis:
    """Maps values to the pixels from start to end. A linear axis includes zero."""

    def __init__(self, values: Sequence[float], log: bool, start: float, end: float) -> None:
        self.log, self.start, self.end = log, start, end
        if log:
            low, high = math.log10(min(values)), math.log10(max(values))
            margin = max(0.04 * (high - low), (0.5 - (high - low)) / 2)
            self.low, self.high = low - margin, high + margin
            steps = (1, 1.5, 2, 3, 4, 5, 7) if high - low < 1 else (1, 2, 5) if high - low < 2.5 else (1,)
            decades = range(math.floor(self.low), math.ceil(self.high) + 1, 1 + int(high - low) // 9)
            self.ticks = [m * 10.0 ** e for e in decades for m in steps if self.low <= e + math.log10(m) <= self.high]
        else:
            low, high = min(0, *values), max(1e-12, *values)
            unit = 10.0 ** math.floor(math.log10((high - low) / 6))
            step = next(m * unit for m in (1, 2, 5, 10, 20) if m * unit * 6.5 >= high - low)
            self.low, self.high = low * 1.04, high * 1.04
            self.ticks = [k * step for k in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)]

    def __call__(self, value: float) -> float:
        share = ((math.log10(value) if self.log else value) - self.low) / (self.high - self.low)
        return self.start + share * (self.end - self.start)


@dataclass
class Line:
    label: str
    colour: str
    points: Sequence[tuple[float, float]]
    dashes: str = "none"
    joined: bool = True
    markers: bool = True
    spreads: Sequence[tuple[float, float, float]] = ()  # x, low, high
    crossed: set[tuple[float, float]] = field(default_factory=set)  # points that are not to be trusted

    def draw(self, path: Sequence[tuple[float, float]], marked: Sequence[tuple[float, float]]) -> str:
        fill = self.colour if self.dashes == "none" else "white"
        dots = [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.3" fill="{fill}" stroke="{self.colour}" stroke-width="1.5"/>'
                for x, y in marked if self.markers]
        return (stroke(path, self.colour, 1.7, self.dashes) if self.joined else "") + "".join(dots)


def cross(x: float, y: float) -> str:
    return "".join(stroke([(x - 6, y - rise), (x + 6, y + rise)], "#c00000", 1.5) for rise in (6, -6))


def line_plot(title: str, x_label: str, y_label: str, lines: Sequence[Line], log_x: bool = True, log_y: bool = True,
              x_ticks: Sequence[float] = ()) -> str:
    """Empty if there is nothing to draw. A logarithmic axis leaves out what is not positive."""
    drawn = [(line, [(x, y) for x, y in line.points if (x > 0 or not log_x) and (y > 0 or not log_y)])
             for line in lines]
    points = [point for _, visible in drawn for point in visible]
    if not points:
        return ""
    ends = [end for line in lines for _, *span in line.spreads for end in span]
    across = Axis([x for x, _ in points], log_x, LEFT, RIGHT)
    up = Axis([y for _, y in points] + ends, log_y, BOTTOM, TOP)
    shapes, last = [], -math.inf
    for x in x_ticks or across.ticks:
        if across(x) - last > 28:
            last = across(x)
            shapes += [stroke([(last, TOP), (last, BOTTOM)], "#e6e6e6"), text(last, BOTTOM + 16, f"{x:g}")]
    for y in up.ticks:
        shapes += [stroke([(LEFT, up(y)), (RIGHT, up(y))], "#e6e6e6"), text(LEFT - 6, up(y) + 4, f"{y:g}", "end")]
    shapes += [stroke([(LEFT, TOP), (LEFT, BOTTOM), (RIGHT, BOTTOM)], "#222"),
               text((LEFT + RIGHT) / 2, BOTTOM + 35, x_label),
               text(-(TOP + BOTTOM) / 2, 16, y_label, more='transform="rotate(-90)"')]
    legend = {}
    for line, visible in drawn:
        for x, low, high in line.spreads:
            shapes += [stroke([(across(x) - 3, up(y)), (across(x) + 3, up(y))], line.colour) for y in (low, high)]
            shapes.append(stroke([(across(x), up(low)), (across(x), up(high))], line.colour))
        path = [(across(x), up(y)) for x, y in visible]
        shapes.append(f"<g><title>{escape(line.label)}</title>{line.draw(path, path)}</g>")
        shapes += [cross(across(x), up(y)) for x, y in visible if (x, y) in line.crossed]
        if line.label and visible:
            legend[line.label] = line.draw([(0, 0), (24, 0)], [(12, 0)])
    if any(line.crossed for line in lines):
        legend["oversubscribed"] = cross(12, 0)
    return document(title, shapes, BOTTOM + 58, legend)


def bar_plot(title: str, x_label: str, bars: Sequence[tuple[str, dict[str, float]]], colours: dict[str, str]) -> str:
    """A stack to the right of zero for each bar's positive parts, and one to the left for its negative ones."""
    left, bottom = 24 + 6.3 * max(len(label) for label, _ in bars), TOP + 24 * len(bars)
    across = Axis([sum(side(0, value) for value in parts.values()) for _, parts in bars for side in (min, max)],
                  False, left, RIGHT)
    shapes = [text((left + RIGHT) / 2, bottom + 35, x_label)]
    for x in across.ticks:
        shapes += [stroke([(across(x), TOP), (across(x), bottom)], "#e6e6e6"), text(across(x), bottom + 16, f"{x:g}")]
    for row, (label, parts) in enumerate(bars):
        shapes.append(text(left - 8, TOP + 24 * row + 16, label, "end"))
        reached = {False: 0.0, True: 0.0}
        for name, value in parts.items():
            start, end = sorted((across(reached[value > 0]), across(reached[value > 0] + value)))
            reached[value > 0] += value
            shapes.append(box(start, TOP + 24 * row + 3, end - start, 18, colours[name], f"{name}: {value:.3g}"))
    shapes.append(stroke([(across(0), TOP), (across(0), bottom)], "#222"))
    used = {name: box(12, -6, 12, 12, colour) for name, colour in colours.items()
            if any(parts.get(name) for _, parts in bars)}
    return document(title, shapes, bottom + 58, used)
