"""Functions that draw arrays on matplotlib axes. They know no type of result, and import matplotlib only on use."""

from loadspec.draw import curves, overlay, tests
from loadspec.draw.style import BLUE, GREY, Axes, dashed, label, line_style, plain, styled, unless_given
