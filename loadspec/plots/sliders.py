"""Sliders for a figure in JupyterLab. Where no kernel runs, as in the built book, only the figure is shown."""

import base64
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib import pyplot

from loadspec.base.errors import SettingError
from loadspec.draw.style import to_png


def slider(**ranges: Sequence[Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Decorate a function that draws one figure, to show it with a slider for each named argument.

    Parameters
    ----------
    **ranges : tuple or list
        The values of each argument, as (lowest, highest, step) or as a list. The slider starts at the argument's default.
        A built page shows the figure for these defaults.

    Returns
    -------
    callable
        The decorator. It leaves the function as it is.

    Examples
    --------
    In a notebook::

        @plots.slider(slope=(3, 9, 0.5))
        def where_the_damage_is(slope=5):
            cycles.plot(kind="damage", slope=slope)
    """

    def show(draw: Callable[..., Any]) -> Callable[..., Any]:
        import ipywidgets as widgets
        from IPython.display import display

        controls = {name: _control(name, values, draw) for name, values in ranges.items()}
        first = _picture(draw, controls)
        image, failure = widgets.Image(value=first, format="png", width=740), widgets.Label()

        def redraw(_: Any) -> None:
            try:
                image.value, failure.value = _picture(draw, controls), ""
            # JupyterLab would show the error only in a log that is usually closed.
            except Exception as error:
                failure.value = f"The figure was not redrawn: {error}"

        for control in controls.values():
            control.observe(redraw, "value")
        live = widgets.VBox([*controls.values(), failure, image])._repr_mimebundle_()
        still = {"image/png": base64.b64encode(first).decode(), "text/plain": "<figure>"}
        display(live | still, metadata={"image/png": {"width": 740}}, raw=True)
        return draw

    return show


def _control(name: str, values: Sequence[Any], draw: Callable[..., Any]) -> Any:
    import ipywidgets as widgets

    argument = inspect.signature(draw).parameters.get(name)
    if argument is None or argument.default is argument.empty:
        raise SettingError(
            f"A slider for {name!r} needs an argument of that name, with a default to start from."
        )
    start = argument.default
    looks = {"value": start, "description": name, "continuous_update": False}
    looks["style"] = {"description_width": "initial"}  # A long name would otherwise be cut off.
    if isinstance(values, list):
        return widgets.SelectionSlider(options=sorted({*values, start}), **looks)
    low, high, step = values
    kind = widgets.IntSlider if all(isinstance(x, int) for x in (*values, start)) else widgets.FloatSlider
    return kind(min=min(low, start), max=max(high, start), step=step, **looks)


def _picture(draw: Callable[..., Any], controls: dict[str, Any]) -> bytes:
    before = set(pyplot.get_fignums())
    try:
        draw(**{name: control.value for name, control in controls.items()})
        if not set(pyplot.get_fignums()) - before:
            raise SettingError(
                "The function that a slider redraws must open a new figure, as a result's plot() does."
            )
        return to_png(pyplot.gcf())
    finally:
        for number in set(pyplot.get_fignums()) - before:
            pyplot.close(number)
