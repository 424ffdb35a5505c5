"""A region's walls, coloured by their conditions: an outline in 2D, and a solid in 3D."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from greentoolbox.analysis.region.walls import groups
from greentoolbox.analysis.results import Wall
from greentoolbox.analysis.wording import subscript
from greentoolbox.arrays import Array
from greentoolbox.report.sheet import Sheet

# Across, up and towards the eye, for a view from above the corner where x₁ and x₂ are largest.
_VIEW = np.array([[-0.574, 0.819, 0.0], [-0.346, -0.242, 0.906], [0.742, 0.520, 0.423]])


def sheet(walls: Sequence[Wall]) -> Sheet:
    """The last panel holds the legend."""
    sides = _SIDES[len(walls[0].point)]
    caption = (
        "The condition on each wall. Look at whether each colour covers the walls that you expect."
    )
    caption += " The region is seen from two opposite sides." * (len(sides) > 1)
    found = Sheet("walls", caption, len(sides) + 1, panel=(2.8, 2.8))
    for side in sides:
        side(found.axes(), walls)
    (ax := found.axes()).set_axis_off()
    ax.legend(handles=_legend(walls), loc="center left", bbox_to_anchor=(-0.25, 0.5), frameon=False)
    return found


def draw(ax: Axes, walls: Sequence[Wall]) -> None:
    _SIDES[len(walls[0].point)][0](ax, walls)
    ax.legend(handles=_legend(walls), fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def _legend(walls: Sequence[Wall]) -> list[Patch]:
    return [
        Patch(
            color=f"C{k}",
            label="\n".join([*textwrap.wrap(some[0].text or "unknown", 34), *_few(names)]),
        )
        for k, (some, names) in enumerate(groups(walls))
    ]


def _few(names: str) -> list[str]:
    """The walls' names, if they fit on two lines."""
    lines = textwrap.wrap(f"on {names}".replace(" = ", "\xa0=\xa0"), 34)
    return lines if len(lines) <= 2 else []


def _coloured(walls: Sequence[Wall]) -> tuple[Array, Array]:
    """All the facets, and their colours."""
    some = [np.concatenate([wall.facets for wall in group]) for group, _ in groups(walls)]
    colours = [to_rgb(f"C{k}") for k in range(len(some))]
    return np.concatenate(some), np.repeat(colours, list(map(len, some)), axis=0)


def _outline(ax: Axes, walls: Sequence[Wall]) -> None:
    facets, colours = _coloured(walls)
    ax.add_collection(LineCollection(list(facets), colors=colours, linewidths=4, capstyle="round"))
    ax.set(xlabel="x₁", ylabel="x₂")
    _fit(ax)


def _solid(ax: Axes, walls: Sequence[Wall], view: Array = _VIEW) -> None:
    facets, colours = _coloured(walls)
    seen = facets @ view.T
    normals = np.cross(seen[:, 1] - seen[:, 0], seen[:, 2] - seen[:, 0])
    shaded = colours * (0.4 + 0.6 * abs(normals[:, 2:]) / np.linalg.norm(normals, axis=1)[:, None])
    order = np.argsort(seen[..., 2].mean(axis=1))
    ax.add_collection(PolyCollection(list(seen[order, :, :2]), color=shaded[order], linewidths=0.4))
    _fit(ax)
    ax.set_axis_off()
    for k, axis in enumerate(view[:2].T):
        arrow = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0}
        origin = np.array([-0.05, 0.0])
        ax.annotate(
            f"x{subscript(k)}",
            tuple(origin),
            tuple(origin + 0.16 * axis / np.linalg.norm(axis)),
            "axes fraction",
            arrowprops=arrow,
            ha="center",
            va="center",
        )


def _from_behind(ax: Axes, walls: Sequence[Wall]) -> None:
    _solid(ax, walls, _VIEW * [[-1], [1], [-1]])


def _fit(ax: Axes) -> None:
    ax.margins(0.06)
    ax.set_aspect("equal", adjustable="datalim")


_SIDES = {2: [_outline], 3: [_solid, _from_behind]}
