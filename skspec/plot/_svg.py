"""A panel as an SVG element for the report, drawn without changing matplotlib's settings.

Those settings belong to the whole process, so what they would choose is chosen here per figure:
text stays text, which the browser can show in any script, and the colours suit a white page.
"""

import io
from collections.abc import Callable
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_mixed import MixedModeRenderer
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from skspec.plot._canvas import BLACK

_POINTS_PER_INCH = 72
_IMAGE_DPI = 150
_ANCHORS = {"left": ("start", 0), "center": ("middle", 0.5), "right": ("end", 1)}


class _Renderer(RendererSVG):
    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        # Only the width matters here, and matplotlib warns of letters that its font lacks.
        measured = "".join(c if c < "\u0180" or c == "\u2212" else "M" for c in s)
        return super().get_text_width_height_descent(measured, prop, False)

    def draw_text(
        self,
        gc: Any,
        x: Any,
        y: Any,
        s: str,
        prop: Any,
        angle: Any,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        # The browser's font may be narrower, so the text is anchored on its aligned side.
        side = mtext.get_horizontalalignment() if mtext is not None else "left"
        anchor, share = _ANCHORS[side]
        width = self.get_text_width_height_descent(s, prop, False)[0]
        attributes = {
            "x": f"{share * width:.2f}",
            "transform": f"translate({x:.2f} {y:.2f}) rotate({-angle:g})",
            "text-anchor": anchor,
            "font-size": f"{prop.get_size_in_points():.1f}",
            "fill": to_hex(gc.get_rgb()),
        }
        self.writer.element("text", s, attrib=attributes)


class _Canvas(FigureCanvasBase):
    def get_renderer(self, text: io.StringIO | None = None) -> Any:
        """Return a renderer. The layout engine asks for one of its own, to measure with."""
        width, height = self.figure.get_size_inches()
        metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        size = width * _POINTS_PER_INCH, height * _POINTS_PER_INCH
        vector = _Renderer(*size, text or io.StringIO(), image_dpi=_IMAGE_DPI, metadata=metadata)
        return MixedModeRenderer(self.figure, width, height, _IMAGE_DPI, vector)


def draw_svg(draw: Callable[[Axes], Any], size: tuple[float, float]) -> Markup:
    """Return what `draw` puts on a new Axes of `size` inches. matplotlib escapes the text."""
    figure = Figure(figsize=size, dpi=_POINTS_PER_INCH, layout="constrained", facecolor="white")
    canvas = _Canvas(figure)
    draw(figure.add_subplot())
    _suit_the_page(figure)
    text = io.StringIO()
    renderer = canvas.get_renderer(text)
    figure.draw(renderer)
    renderer.finalize()
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def _suit_the_page(figure: Figure) -> None:
    """Undo what the user's style, such as a dark one, would spoil."""
    for ax in figure.axes:
        ax.set_facecolor("white")
        ax.spines[:].set_color(BLACK)
        ax.tick_params(colors=BLACK)
        ax.grid(False)
        legend = ax.get_legend()
        labels = [ax.xaxis.label, ax.yaxis.label, *(legend.get_texts() if legend else [])]
        for label in labels:
            label.set_color(BLACK)
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                vars(formatter)["_usetex"] = False  # matplotlib 3.8 has no setter for it.
                formatter.set_useMathText(False)
    for text in figure.findobj(Text):
        text.set_usetex(False)
