"""Turning a page's figures into pictures. In a report on many loads, other processes do this while the notebook goes on."""

import base64
import pickle
from contextlib import suppress
from typing import Any

from loadspec.base.kernels import threads
from loadspec.draw.style import Figure, to_png

_pools: list[Any] = []
# For each picture that another process draws, this holds its place on the page, its figure and the future result.
_waiting: list[tuple[Any, Figure, Any]] = []


def encoded(figure: Figure) -> str:
    """Return the figure as a PNG picture in base64 text, which is the form that notebooks and HTML pages hold."""
    return base64.b64encode(to_png(figure)).decode()


def use_all_cores() -> None:
    """Let other processes draw the pictures, until `finish` is called for the last time."""
    import loky

    if threads() > 1:
        _pools.append(loky.ProcessPoolExecutor(threads(), env={"MPLBACKEND": "agg"}))


def _output(figure: Figure, picture: str) -> dict[str, Any]:
    """Return the arguments of IPython's `display` for the picture of a figure."""
    size = {"image/png": {"width": int(figure.get_figwidth() * 100)}}
    return {"obj": {"image/png": picture, "text/plain": "<figure>"}, "metadata": size, "raw": True}


def _from_pickle(figure: bytes) -> str:
    return encoded(pickle.loads(figure))


def show(figure: Figure) -> None:
    """Show a figure in the notebook. If other processes draw it, its place stays empty until `finish` is called."""
    from IPython.display import display

    future = None
    with suppress(pickle.PicklingError, AttributeError, TypeError):  # A user's figure may hold a function.
        future = _pools[0].submit(_from_pickle, pickle.dumps(figure)) if _pools else None
    output = _output(figure, "" if future else encoded(figure))
    place = display(output.pop("obj"), display_id=bool(future) or None, **output)
    if future:
        _waiting.append((place, figure, future))


def finish(last: bool) -> None:
    """Wait for the notebook's pictures, and put each in its place. After the `last` notebook, end the other processes."""
    while _waiting:
        place, figure, future = _waiting.pop(0)
        # Another process cannot draw a figure that needs a class from the user's notebook.
        place.update(**_output(figure, encoded(figure) if future.exception() else future.result()))
    if last and _pools:
        _pools.pop().shutdown()
