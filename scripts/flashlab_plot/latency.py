"""The distribution of latency, as the share of requests that took longer than each time."""

from __future__ import annotations

from collections import Counter
from typing import Any, Sequence

import matplotlib.ticker

from . import style
from .labels import key_label, metric_label
from .layout import Panel, summarize
from .results import InputError, Run, as_number
from .spec import FigureSpec
from .style import Axes

WORST = "latency_max_us"
# A logarithmic axis has no zero, so a request that took no time is drawn at one tick of the clock.
LEAST_US = 0.001


def histogram(runs: Sequence[Run]) -> Counter[float]:
    """The requests of all the runs, by the longest latency of their bin."""
    requests: Counter[float] = Counter()
    for run in runs:
        for pair in run["latency_histogram"].split():
            time, _, count = pair.partition(":")
            us = as_number(time)
            if us is None or not count.isdecimal() or int(count) == 0:
                raise InputError(f"{run.place}: latency_histogram is not us:requests pairs")
            requests[max(us, LEAST_US)] += int(count)
    return requests


def tail(requests: Counter[float]) -> tuple[list[float], list[float]]:
    """Each bin's time, and the share of requests in that bin or a slower one."""
    times = sorted(requests)
    total = left = sum(requests.values())
    shares = []
    for time in times:
        shares.append(left / total)
        left -= requests[time]
    return times, shares


def draw_latency(axes: Axes, figure: FigureSpec, panel: Panel) -> list[Any]:
    curves = {}
    for index, series in enumerate(panel.series):
        runs = panel.cells.get(((), series), ())
        requests = histogram(runs)
        gap = summarize(runs, WORST).gap or ("" if requests else "n/a")
        if not gap:
            curves[index] = tail(requests)
        verdict = gap or f"worst {metric_label(WORST, max(requests))}"
        axes.annotate(
            style.label(": ".join(filter(None, (key_label(figure.series, series), verdict)))),
            (0, 0),
            xycoords="axes fraction",
            xytext=(5, 10 * (len(panel.series) - index) - 5),
            textcoords="offset points",
            size=7.5,
            color=style.GAP_COLOR if gap else style.line_style(index)["color"],
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.8, "alpha": 0.85},
        )

    if curves:
        left = min(times[0] for times, _ in curves.values()) / 2
        right = max(times[-1] for times, _ in curves.values()) * 2
        floor = min(min(shares[-1] for _, shares in curves.values()), 0.01) / 4
        axes.set(xscale="log", yscale="log", xlim=(left, right), ylim=(floor, 2))
        axes.xaxis.set_major_formatter(lambda us, _: metric_label(WORST, us))
        axes.xaxis.set_minor_formatter(matplotlib.ticker.NullFormatter())
        axes.grid()
    else:
        axes.set(xticks=[], yticks=[])
    for index, (times, shares) in curves.items():
        look = {**style.line_style(index), "markevery": [len(times)]}
        axes.step([left, *times, times[-1]], [1, *shares, floor], where="pre", **look)
    axes.set(xlabel="Latency", ylabel="Share of requests that took longer")
    return [axes.plot([], [], **style.line_style(i))[0] for i in range(len(panel.series))]
