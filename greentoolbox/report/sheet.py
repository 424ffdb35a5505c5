"""A figure whose panels are placed by arithmetic: automatic layout would draw it twice."""

from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator, ScalarFormatter

DPI = 120
# Margins round each panel, in inches.
_LEFT, _RIGHT, _BELOW, _ABOVE, _BAR = 0.8, 0.15, 0.55, 0.36, 0.62


class Sheet:
    """`count` equal panels, by default in one row, with a name for the file and a caption."""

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
        columns = columns or count
        rows = -(-count // columns)
        self.name, self.caption, self.columns, self.panel = name, caption, columns, panel
        self._cell = _LEFT + panel[0] + (_BAR if bars else _RIGHT), _BELOW + panel[1] + _ABOVE
        self.size = columns * self._cell[0] + (0.2 if bars else 0), rows * self._cell[1]
        self.figure = Figure(figsize=self.size, dpi=DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self._canvas = FigureCanvasAgg(self.figure)
        self._count = 0
        self._corner = 0.0, 0.0

    def axes(self, title: str = "") -> Axes:
        """The next panel, from left to right and then down."""
        row, column = divmod(self._count, self.columns)
        self._count += 1
        self._corner = (
            column * self._cell[0] + _LEFT,
            self.size[1] - (row + 1) * self._cell[1] + _BELOW,
        )
        ax = self._place(*self._corner, *self.panel)
        ax.set_title(title, y=1.0, fontsize="medium")
        ax.xaxis.set_label_coords(0.5, -0.3 / self.panel[1])
        _ticks(ax.xaxis)
        _ticks(ax.yaxis)
        return ax

    def bar(self, drawn: AxesImage) -> Colorbar:
        """The colour scale of the latest panel."""
        left, bottom = self._corner
        cax = self._place(left + self.panel[0] + 0.08, bottom, 0.11, self.panel[1])
        cax.set_title("", y=1.0)
        bar = self.figure.colorbar(drawn, cax=cax, extend=clipped(drawn))
        _ticks(cax.yaxis)
        cax.yaxis.set_offset_position("left")
        return bar

    def png(self) -> bytes:
        buffer = BytesIO()
        self._canvas.print_png(buffer, pil_kwargs={"compress_level": 2})
        return buffer.getvalue()

    def pdf(self) -> bytes:
        buffer = BytesIO()
        self.figure.savefig(buffer, format="pdf", dpi=300, metadata={"CreationDate": None})
        return buffer.getvalue()

    def _place(self, left: float, bottom: float, width: float, height: float) -> Axes:
        across, up = self.size
        return self.figure.add_axes((left / across, bottom / up, width / across, height / up))


def clipped(drawn: AxesImage) -> str:
    """Which ends of its colour scale an image passes, in the words of `colorbar(extend=)`."""
    values: np.ndarray = np.ma.asarray(drawn.get_array())
    low, high = drawn.get_clim()
    margin = 0.02 * (high - low)
    below, above = bool(values.min() < low - margin), bool(values.max() > high + margin)
    return ("neither", "min", "max", "both")[below + 2 * above]


def _ticks(axis: Axis) -> None:
    formatter = ScalarFormatter(useMathText=False)
    formatter.set_powerlimits((-2, 4))
    axis.set_major_formatter(formatter)
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
