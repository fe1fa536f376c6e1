"""Draws latency against load as an SVG picture."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, Final

_WIDTH, _HEIGHT, _MARGIN = 640, 340, 56
_SERIES: Final = {
    "median_latency_ms": ("median", "#1f4e8c"),
    "p99_latency_ms": ("99th percentile", "#c2701c"),
}


def latency_plot(figures: Mapping[str, Any]) -> str:
    """From the figures of `measure_load`. Latency is on a logarithmic scale."""
    steps = [step for step in figures.values() if isinstance(step, Mapping)]
    steps.sort(key=lambda step: step["offered_per_s"])
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}"'
        ' font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="#fff"/>'
    )
    return "\n".join([opening, *_shapes(steps), "</svg>", ""])


def _shapes(steps: list[Mapping[str, Any]]) -> Iterator[str]:
    most: int = 100 * math.ceil(max(step["offered_per_s"] for step in steps) / 100)
    decades = math.ceil(math.log10(max(10, *(step["p99_latency_ms"] for step in steps))))

    def x(rate: float) -> int:
        return round(_MARGIN + rate / most * (_WIDTH - 1.5 * _MARGIN))

    def y(ms: float) -> int:
        return round(
            _HEIGHT - _MARGIN - math.log10(max(ms, 1)) / decades * (_HEIGHT - 1.5 * _MARGIN)
        )

    for ms in (10**decade for decade in range(decades + 1)):
        yield f'<path d="M{x(0)} {y(ms)}H{x(most)}" stroke="#dde2e9"/>'
        yield f'<text x="{x(0) - 6}" y="{y(ms) + 4}" text-anchor="end">{ms}</text>'
    for rate in range(0, most + 1, 100):
        yield f'<text x="{x(rate)}" y="{y(1) + 18}" text-anchor="middle">{rate}</text>'
    yield f'<text x="{x(most)}" y="{y(1) + 40}" text-anchor="end">swaps offered a second</text>'
    yield '<text x="8" y="16">latency of committed swaps, ms</text>'
    for row, (name, (label, colour)) in enumerate(_SERIES.items()):
        points = [(x(step["offered_per_s"]), y(step[name])) for step in steps]
        line = " ".join(f"{across},{down}" for across, down in points)
        yield f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>'
        yield from (f'<circle cx="{a}" cy="{d}" r="3" fill="{colour}"/>' for a, d in points)
        place = f'x="{x(most)}" y="{y(1) - 12 - 16 * row}"'
        yield f'<text {place} text-anchor="end" fill="{colour}">{label}</text>'
