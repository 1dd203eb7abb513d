"""The look that all charts share, and their way to SVG and PNG."""

import json
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple
from xml.dom import minidom

import altair as alt
import pyarrow as pa
import vl_convert

from rconsql.errors import RconsqlError
from rconsql.options.naming import option
from rconsql.present.wording import legible

Chart = alt.Chart | alt.LayerChart | alt.VConcatChart | alt.ConcatChart

INK, MUTED, PALE, GRID = "#1c2733", "#5c6977", "#b9c6d4", "#e8ecf0"
BLUE, RED = "#1f4e79", "#b4432f"
COLOURS = (BLUE, "#e0912f", "#3fa796", "#b4679b", "#6fa8dc", RED, "#8a9a3b", "#8b8178")

_CONFIG = {
    # vl-convert brings Liberation Sans, whose widths are those of the other two.
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "background": "white",
    "view": {"stroke": None},
    "axis": {
        "labelColor": MUTED,
        "labelFontSize": 12,
        "labelPadding": 5,
        "titleColor": MUTED,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titlePadding": 8,
        "gridColor": GRID,
        "domainColor": PALE,
        "tickColor": PALE,
    },
    "axisY": {"domain": False, "ticks": False, "minExtent": 40},
    "legend": {"labelColor": INK, "labelFontSize": 12, "titleColor": MUTED, "columnPadding": 14},
    "title": {"anchor": "start", "color": INK, "subtitleColor": MUTED, "subtitleFontSize": 12},
}
_DRAWING_APART = """
import resource, sys, vl_convert
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
svg = vl_convert.vegalite_to_svg(sys.stdin.read(), allowed_base_urls=[])
sys.stdout.buffer.write(svg.encode())
"""


@dataclass(frozen=True)
class Figure:
    """A chart that stands alone."""

    chart: Chart
    title: str
    notes: Sequence[str]

    @classmethod
    def empty(cls, title: str, why: str) -> "Figure":
        return cls(chart_of([]).mark_point().properties(width=420, height=1), title, [why])

    def titled(self) -> Chart:
        notes = [legible(note) for note in self.notes]
        heading = alt.Title(
            legible(self.title), subtitle=notes or alt.Undefined, fontSize=17, offset=16
        )
        return self.chart.properties(title=heading, padding=16)


def chart_of(rows: Sequence[Mapping[str, object]]) -> alt.Chart:
    """Users' text may be a value in the rows, but never a key: Vega would parse that."""
    # As one string, the rows escape Altair's slow validation of each.
    values = json.dumps(rows, allow_nan=False)
    return alt.Chart(alt.InlineData(values=values, format=alt.JsonDataFormat(type="json")))


def panel_title(text: str, width: int) -> alt.Title:
    return alt.Title(legible(text), fontSize=12, limit=width, frame="group", offset=8)


def styled(chart: Chart) -> Chart:
    return chart.properties(config=_CONFIG)


def to_svg(chart: Chart) -> str:
    """The picture, in which a mark's `description` shows when the pointer rests on it."""
    specification = chart.to_dict(validate=False) | {"config": _CONFIG}
    document = minidom.parseString(_drawn(specification))
    for mark in document.getElementsByTagName("path"):
        if mark.getAttribute("role") == "graphics-symbol":
            tooltip = document.createElement("title")
            tooltip.appendChild(document.createTextNode(mark.getAttribute("aria-label")))
            mark.appendChild(tooltip)
    return document.getElementsByTagName("svg")[0].toxml()


def _drawn(specification: dict[str, Any]) -> str:
    """vl-convert's JavaScript engine reserves far more memory than it uses.

    If a limit forbids that, it kills its process. So under a limit, it gets a process of its own.
    """
    if (limit := _memory_limit()) is None:
        return vl_convert.vegalite_to_svg(specification, allowed_base_urls=[])
    command = [sys.executable, "-P", "-c", _DRAWING_APART]
    done = subprocess.run(command, input=json.dumps(specification).encode(), capture_output=True)
    if done.returncode < 0:
        raise RconsqlError(
            f"cannot draw a chart under the memory limit of `{limit}`: vl-convert reserves tens "
            "of gigabytes, though it uses little. Lift the limit for this command. To bound the "
            f"memory of measuring, give {option('memory_limit')}."
        )
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    return done.stdout.decode()


def _memory_limit() -> str | None:
    """The process's limit as a shell sets it, if it has one."""
    if sys.platform == "win32":
        return None
    import resource

    for flag, kind in (("-v", resource.RLIMIT_AS), ("-d", resource.RLIMIT_DATA)):
        if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            return f"ulimit {flag} {size // 1024}"
    return None


def to_png(svg: str) -> bytes:
    return vl_convert.svg_to_png(svg, scale=2)


class ResultChart(NamedTuple):
    """A command lists these as CHARTS in its chart.py, and `plot` finds them there."""

    columns: set[str]
    """The columns by which the result is known, since a data frame has nothing else."""
    draw: Callable[[pa.Table], Figure]
    may_be_empty: bool = False
