"""A figure whose panels are placed by arithmetic: automatic layout would draw it twice."""

from collections.abc import Mapping
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage, BboxImage
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox, TransformedBbox, offset_copy
from PIL import Image

DPI = 120
# Margins round each panel, in inches.
_LEFT, _RIGHT, _BELOW, _ABOVE, _BAR = 0.78, 0.2, 0.55, 0.36, 0.72
_STEPS = [1, 2, 5, 10]  # between ticks
_PLAIN = -2, 4  # powers of ten between which a tick's label needs no common factor


class Sheet:
    """`count` equal panels, by default in one row, with a name for the file and a caption.

    Each panel keeps to a cell of its own, so that a narrow page can stack them.
    """

    def __init__(
        self,
        name: str,
        caption: str,
        count: int = 1,
        columns: int | None = None,
        *,
        panel: tuple[float, float] = (3.7, 2.6),
        bars: bool = False,
    ) -> None:
        self.name, self.caption, self.count, self.columns = name, caption, count, columns or count
        self._panel = panel
        self.cell = _LEFT + panel[0] + (_BAR if bars else _RIGHT), _BELOW + panel[1] + _ABOVE
        self.size = self.columns * self.cell[0], -(-count // self.columns) * self.cell[1]
        self.figure = Figure(figsize=self.size, dpi=DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self._canvas = FigureCanvasAgg(self.figure)
        self._corner = 0.0, 0.0

    def axes(self, title: str = "") -> Axes:
        """The next panel, from left to right and then down."""
        row, column = divmod(len(self.figure.axes), self.columns)
        self._corner = (
            column * self.cell[0] + _LEFT,
            self.size[1] - (row + 1) * self.cell[1] + _BELOW,
        )
        ax = self.figure.add_axes(tuple(np.r_[self._corner, self._panel] / np.tile(self.size, 2)))
        # Given these places, Matplotlib does not lay out every tick's label to find them.
        ax.set_title(title, y=1.0, fontsize="medium")
        ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, self.figure, y=-0.3))
        ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, self.figure, x=-0.58))
        for axis in (ax.xaxis, ax.yaxis):
            formatter = ScalarFormatter(useMathText=False)
            formatter.set_powerlimits(_PLAIN)
            axis.set_major_formatter(formatter)
            axis.set_major_locator(MaxNLocator(5, steps=_STEPS))
        return ax

    def bar(self, drawn: AxesImage, ticks: Mapping[float, str] | None = None) -> None:
        """The colour scale of the latest panel. Matplotlib's would cost as much as the panel."""
        figure, inches, (low, high) = self.figure, self.figure.dpi_scale_trans, drawn.get_clim()
        left, right = (self._corner[0] + self._panel[0] + gap for gap in (0.08, 0.19))
        tips = [0.11 * (clipped(drawn) in (end, "both")) for end in ("min", "max")]
        bottom, top = self._corner[1] + tips[0], self._corner[1] + self._panel[1] - tips[1]
        ends = (bottom, bottom - tips[0], 0.0), (top, top + tips[1], 1.0)
        for base, tip, share in ends:
            corners = [(left, base), ((left + right) / 2, tip), (right, base)]
            figure.add_artist(Polygon(corners, fc=drawn.cmap(share), lw=0, transform=inches))
        box = TransformedBbox(Bbox([[left, bottom], [right, top]]), inches)
        strip = BboxImage(box, cmap=drawn.cmap, origin="lower", interpolation="nearest")
        strip.set_data(np.linspace(0, 1, 256)[:, None])
        figure.add_artist(strip)
        ticks, factor = (ticks, "") if ticks else _ticks(low, high)
        heights = np.interp(list(ticks), [low, high], [bottom, top])
        x, y = np.tile([right, right + 0.04, np.nan], len(heights)), np.repeat(heights, 3)
        figure.add_artist(Line2D(x, y, color="black", linewidth=0.8, transform=inches))
        for height, label in zip(heights, ticks.values(), strict=True):
            figure.text(right + 0.06, height, label, va="center", size="small", transform=inches)
        if factor:
            figure.text(left, top + tips[1] + 0.08, factor, size="small", transform=inches)

    def png(self) -> bytes:
        self._canvas.draw()
        buffer = BytesIO()
        image = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        image.save(buffer, "png", compress_level=3, dpi=(DPI, DPI))
        return buffer.getvalue()

    def pdf(self) -> bytes:
        buffer = BytesIO()
        self.figure.savefig(buffer, format="pdf", dpi=300, metadata={"CreationDate": None})
        return buffer.getvalue()


def clipped(drawn: AxesImage) -> str:
    """Which ends of its colour scale an image passes, in the words of `colorbar(extend=)`."""
    values: np.ndarray = np.ma.asarray(drawn.get_array())
    low, high = drawn.get_clim()
    margin = 0.02 * (high - low)
    below, above = bool(values.min() < low - margin), bool(values.max() > high + margin)
    return ("neither", "min", "max", "both")[below + 2 * above]


def _ticks(low: float, high: float) -> tuple[dict[float, str], str]:
    """Round values with their labels, and any power of ten that those leave out."""
    values = np.array(MaxNLocator(5, steps=_STEPS).tick_values(low, high))
    values = values[(low <= values) & (values <= high)]
    power = int(np.floor(np.log10(max(abs(low), abs(high)) or 1)))
    power = 0 if _PLAIN[0] < power < _PLAIN[1] else power
    labels = (f"{round(value / 10.0**power, 9):zg}".replace("-", "−") for value in values)
    factor = f"× 1e{power}".replace("-", "−") if power else ""
    return dict(zip(values.tolist(), labels, strict=True)), factor
