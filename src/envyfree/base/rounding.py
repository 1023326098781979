"""Exact rounding to a step."""

from fractions import Fraction
from typing import TypeVar

Exact = TypeVar("Exact", int, Fraction)


def divide_up(amount: Fraction | int, step: Fraction | int) -> int:
    """The fewest steps that cover the amount."""
    return -(-amount // step)


def round_up(amount: Exact, step: Exact) -> Exact:
    """The least multiple of the step that is not below the amount."""
    return divide_up(amount, step) * step


def round_down(amount: Exact, step: Exact) -> Exact:
    """The largest multiple of the step that is not above the amount."""
    return amount // step * step
