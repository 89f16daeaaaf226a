"""What is stored about one exercise."""

from typing import NamedTuple


class Exercise(NamedTuple):
    """The `answer` to one exercise, its relative `tolerance`, and a `hint` that does not give the answer away."""

    answer: float
    hint: str
    tolerance: float = 0.01
