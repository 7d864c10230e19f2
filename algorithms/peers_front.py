"""Cuts a peer's Pareto set down to the list that it may recommend."""

from __future__ import annotations

from collections.abc import Sequence

Losses = Sequence[float]
# Without a limit, the reference lies this share of the range beyond the worst loss.
BEYOND = 0.1


def hypervolume(points: Sequence[Losses], reference: Losses) -> float:
    """In slices along the last objective."""
    *others, last = reference
    levels = sorted({point[-1] for point in points if point[-1] < last} | {last})
    if not others:
        return last - levels[0]
    return sum(
        (top - level) * hypervolume([p[:-1] for p in points if p[-1] <= level], others)
        for level, top in zip(levels, levels[1:], strict=False)
    )


def spread_out(points: Sequence[Losses], limits: Sequence[float | None], size: int) -> list[int]:
    """The places of up to `size` points, each in turn the one that adds most hypervolume."""
    reference = [
        max(all_) + (BEYOND * (max(all_) - min(all_)) or 1) if limit is None else limit
        for all_, limit in zip(zip(*points, strict=True), limits, strict=True)
    ]
    chosen: list[int] = []

    def volume_with(place: int) -> float:
        return hypervolume([points[at] for at in [*chosen, place]], reference)

    while len(chosen) < min(size, len(points)):
        chosen.append(max((at for at in range(len(points)) if at not in chosen), key=volume_with))
    return sorted(chosen, key=lambda at: points[at][0])
