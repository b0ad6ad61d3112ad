"""The kinds of figure. To add one, write its function, give it a row in KINDS, and add its name
to the table in sim/experiment/study_figures.c."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, Callable

import matplotlib.ticker

from . import style
from .labels import metric_label
from .layout import Panel
from .results import as_quantity
from .spec import FigureSpec
from .style import Axes

ERROR_BAR: dict[str, Any] = {"fmt": "none", "ecolor": "black", "elinewidth": 0.8, "capsize": 2}
# wear_histogram splits a run's range of wear into at most this many equal bins.
STORED_WEAR_BINS = 64
DRAWN_WEAR_BINS = 32


def draw_bars(axes: Axes, figure: FigureSpec, panel: Panel) -> list[Any]:
    width = 0.84 / max(len(panel.series), 2)
    for index, series in enumerate(panel.series):
        for place, x in enumerate(panel.xs):
            centre = place + (index - (len(panel.series) - 1) / 2) * width
            point = panel.point(x, series)
            if point.gap or (figure.log and point.value <= 0):
                style.mark_gap(axes, centre, point.gap or "zero")
                continue
            axes.bar(centre, point.value, width, **style.bar_style(index))
            if point.high > point.low:
                span = [[point.value - point.low], [point.high - point.value]]
                axes.errorbar(centre, point.value, span, **ERROR_BAR)
            axes.annotate(
                metric_label(panel.metric, point.value),
                (centre, point.high),
                xytext=(0, 2),
                textcoords="offset points",
                ha="center",
                va="bottom",
                fontsize=7,
            )
    axes.set_xlim(-0.55, len(panel.xs) - 0.45)
    style.label_x(axes, figure, panel, list(range(len(panel.xs))))
    return [axes.fill([], [], **style.bar_style(i))[0] for i in range(len(panel.series))]


def line_positions(panel: Panel) -> list[float]:
    """Numbers keep their spacing, in logarithms if they span over a decade; names are even."""
    parsed = [as_quantity(x[0]) if len(x) == 1 else None for x in panel.xs]
    numbers = [number for number in parsed if number is not None]
    if len(numbers) < len(parsed):
        return list(range(len(parsed)))
    if min(numbers) > 0 and max(numbers) > 10 * min(numbers):
        return [math.log2(number) for number in numbers]
    return numbers


def draw_lines(axes: Axes, figure: FigureSpec, panel: Panel) -> list[Any]:
    positions = line_positions(panel)
    ordered = sorted(zip(positions, panel.xs))
    span = (max(positions) - min(positions)) or 1.0
    handles = []
    for index, series in enumerate(panel.series):
        look = style.line_style(index)
        points = [(position, panel.point(x, series)) for position, x in ordered]
        # NaN breaks the line, so that it never passes through a run that has no value.
        values = [math.nan if point.gap else point.value for _, point in points]
        handles += axes.plot([position for position, _ in points], values, **look)
        for position, point in points:
            if point.gap:
                shift = (index - (len(panel.series) - 1) / 2) * span * 0.025
                style.mark_gap(axes, position + shift, point.gap, look["color"])
            elif point.high > point.low:
                error = [[point.value - point.low], [point.high - point.value]]
                axes.errorbar(position, point.value, error, **ERROR_BAR)
    axes.set_xlim(min(positions) - span * 0.06, max(positions) + span * 0.06)
    style.label_x(axes, figure, panel, positions)
    return handles


def draw_wear(axes: Axes, figure: FigureSpec, panel: Panel) -> list[Any]:
    units: Counter[int] = Counter()
    for run in panel.runs:
        units.update(run.wear())
    problem = next((run.problem for run in panel.runs if run.problem), "" if units else "n/a")
    axes.set_xlabel("Erases of a unit, as simulated")
    axes.set_ylabel("Units")
    if problem:
        axes.set(xticks=[], yticks=[])
        style.mark_gap(axes, 0.5, problem)
        return []
    low = min(units)
    high = max(*units, *(int(run.number("wear_max") or 0) for run in panel.runs))
    # A bar takes in a whole number of stored bins, or else even wear would look ragged.
    stored_step = (high - low) // STORED_WEAR_BINS + 1
    step = stored_step * ((high - low) // (stored_step * DRAWN_WEAR_BINS) + 1)
    bins: Counter[int] = Counter()
    for erases, count in units.items():
        bins[(erases - low) // step] += count
    centres = [low + number * step + (step - 1) / 2 for number in sorted(bins)]
    axes.bar(centres, [bins[number] for number in sorted(bins)], step, **style.bar_style(0))
    margin = max(step, (8 - (high - low)) / 2)
    axes.set_xlim(max(low - margin, -0.5), high + margin)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(matplotlib.ticker.MaxNLocator(5, integer=True))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(axis="y")
    return []


@dataclass(frozen=True)
class Kind:
    draw: Callable[[Axes, FigureSpec, Panel], list[Any]]
    """Draws one panel, and returns a legend handle for each series."""
    size_inches: Callable[[Panel], tuple[float, float]]
    metric_on_y: bool = True


def bars_size(panel: Panel) -> tuple[float, float]:
    label_inches = 0.42 if panel.metric.endswith("_us") else 0.3
    return min(max(4.2, 1 + label_inches * len(panel.xs) * (len(panel.series) + 1)), 40), 3.2


KINDS = {
    "bars": Kind(draw_bars, bars_size),
    "lines": Kind(draw_lines, lambda panel: (5.5, 3.2)),
    "wear": Kind(draw_wear, lambda panel: (3.1, 2.3), metric_on_y=False),
}
