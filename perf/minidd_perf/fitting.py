"""Least squares for a handful of unknowns."""
from __future__ import annotations

import itertools
import math
from typing import Sequence


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return math.fsum(x * y for x, y in zip(a, b))


def least_squares(columns: Sequence[Sequence[float]], target: Sequence[float]) -> list[float] | None:
    """By Gram-Schmidt; None if the columns are dependent."""
    if not columns:
        return []
    first, size = columns[0], dot(columns[0], columns[0])
    if size == 0:
        return None
    *others, rest = [[x - dot(first, column) / size * f for x, f in zip(column, first)]
                     for column in (*columns[1:], target)]
    if any(dot(left, left) <= 1e-14 * dot(whole, whole) for left, whole in zip(others, columns[1:])):
        return None
    tail = least_squares(others, rest)
    if tail is None:
        return None
    return [(dot(first, target) - dot(tail, [dot(first, column) for column in columns[1:]])) / size, *tail]


def fit_nonnegative(rows: Sequence[Sequence[float]], values: Sequence[float], scales: Sequence[float]) -> list[float]:
    """The x >= 0 that minimises the sum of ((row . x - value) / scale)^2: the best of the unconstrained fits on each
    subset of the columns. Of equally good ones, that with the fewest and earliest columns is taken."""
    scaled = [[x / scale for x in row] for row, scale in zip(rows, scales)]
    target = [value / scale for value, scale in zip(values, scales)]
    width = len(rows[0])
    best, least = [0.0] * width, dot(target, target)
    for size in range(1, min(width, len(rows)) + 1):
        for chosen in itertools.combinations(range(width), size):
            solution = least_squares([[row[k] for row in scaled] for k in chosen], target)
            if solution and min(solution) > 0:
                x = [dict(zip(chosen, solution)).get(k, 0.0) for k in range(width)]
                misfit = math.fsum((dot(row, x) - value) ** 2 for row, value in zip(scaled, target))
                if misfit < least - 1e-14:
                    best, least = x, misfit
    return best
