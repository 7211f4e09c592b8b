"""Where the parts of a flow diagram go, in points.

Graphviz places the compartments, the arrows between them and those arrows' labels. Births and deaths would distort
that layout as nodes of their own, so each is added afterwards as a short arrow in a direction that is still free.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pygraphviz

from epiderive.numerics.generated import Array

Size = tuple[float, float]
Ends = tuple[int | None, int | None]  # None is the outside

HEAD = 6.0  # an arrowhead's length
_STUB = 21.0
_GAP = 2.0
# In degrees, most wanted first, for a layout that runs from left to right.
_OUT = (270, 90, 0, 300, 240, 60, 120, 320, 220, 40, 140, 180)
_IN = (180, 90, 270, 120, 240, 60, 300, 140, 220, 40, 320, 0)


class Box(NamedTuple):
    x: float  # of its centre
    y: float
    width: float
    height: float

    def meets(self, other: Box) -> bool:
        return (
            abs(self.x - other.x) * 2 < self.width + other.width
            and abs(self.y - other.y) * 2 < self.height + other.height
        )

    def holds(self, points: Array) -> bool:
        return bool((abs(points - self[:2]) * 2 < self[2:]).all(axis=1).any())

    def grown(self, room: float) -> Box:
        return Box(self.x, self.y, self.width + 2 * room, self.height + 2 * room)


class Arrow(NamedTuple):
    controls: Array  # of a chain of cubic curves
    tip: Array
    label: Box

    @property
    def points(self) -> Array:
        t = np.linspace(0, 1, 40)[:, None]
        weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]
        curves = (self.controls[k : k + 4] for k in range(0, len(self.controls) - 1, 3))
        return np.vstack([*(sum(w * p for w, p in zip(weights, curve)) for curve in curves), self.tip])


@dataclass
class Layout:
    nodes: list[Box]
    arrows: dict[Ends, Arrow] = field(default_factory=dict)
    clashes: int = 0  # labels or short arrows that touch something else

    @property
    def bounds(self) -> Box:
        boxes = np.array([*self.nodes, *(arrow.label for arrow in self.arrows.values())])
        corners = [boxes[:, :2] + sign * boxes[:, 2:] / 2 for sign in (1, -1)]
        points = np.vstack([*corners, *(arrow.points for arrow in self.arrows.values())])
        return Box(*(points.min(axis=0) + points.max(axis=0)) / 2, *np.ptp(points, axis=0))


def lay_out(nodes: Sequence[Size], labels: Mapping[Ends, Size], across: bool, spacing: float) -> Layout:
    """From left to right if `across`, and otherwise downwards. `spacing` is the room beside a compartment."""
    layout = _by_graphviz(nodes, {ends: size for ends, size in labels.items() if None not in ends}, across, spacing)
    lines = {ends: arrow.points for ends, arrow in layout.arrows.items()}
    for arrow in layout.arrows.values():
        layout.clashes += any(arrow.label.grown(-1).holds(points) for points in lines.values())
    for ends in sorted((ends for ends in labels if None in ends), key=lambda ends: ends[0] is None):
        node = layout.nodes[ends[1] if ends[0] is None else ends[0]]  # type: ignore[index]
        boxes = [box for box in layout.nodes if box is not node] + [arrow.label for arrow in layout.arrows.values()]
        others, fewest = np.vstack([np.empty((0, 2)), *lines.values()]), len(boxes) + 4
        for arrow in _stubs(node, labels[ends], ends[0] is None, across):
            if (clashes := _clashes(arrow, node, boxes, others)) < fewest:
                fewest, layout.arrows[ends] = clashes, arrow
            if not fewest:
                break
        layout.clashes += fewest
        lines[ends] = layout.arrows[ends].points
    return layout


def _clashes(arrow: Arrow, node: Box, boxes: Sequence[Box], lines: Array) -> int:
    shaft, label = np.linspace(arrow.controls[0], arrow.tip, 8), arrow.label.grown(_GAP)
    near = len(lines) and np.linalg.norm(lines[:, None] - shaft, axis=2).min() < 5
    return (
        int(near)
        + label.holds(lines)
        + arrow.label.meets(node)
        + sum(label.meets(b) or b.grown(3).holds(shaft) for b in boxes)
    )


def _stubs(node: Box, size: Size, inward: bool, across: bool) -> Iterator[Arrow]:
    """Short arrows out of a compartment or into it, with the label at the free end."""
    for length, degrees in itertools.product((_STUB, 1.8 * _STUB), _IN if inward else _OUT):
        angle = math.radians(degrees if across else 270 - degrees)
        direction = np.array([math.cos(angle), math.sin(angle)]).round(9)
        edge = node[:2] + direction * min(np.array(node[2:]) / 2 / np.maximum(abs(direction), 1e-9))
        free = edge + direction * length
        tail, tip = (free, edge) if inward else (edge, free)
        shaft = np.linspace(tail, tip + (tail - tip) * HEAD / length, 4)
        half = np.array(size) / 2 + _GAP
        sides = (
            [np.sign(direction)] if 0 in direction else [np.sign(direction) * mask for mask in ((0, 1), (1, 0), (1, 1))]
        )
        for side in sides:
            yield Arrow(shaft, tip, Box(*(free + side * half), *size))


def _by_graphviz(nodes: Sequence[Size], labels: Mapping[Ends, Size], across: bool, spacing: float) -> Layout:
    """It is given sizes only, so that neither the user's text nor the machine's fonts reach it."""
    graph = pygraphviz.AGraph(directed=True, rankdir="LR" if across else "TB", nodesep=spacing / 72, ranksep=0.3)
    graph.node_attr.update(label="", shape="box", fixedsize="true")
    graph.edge_attr.update(arrowsize=str(HEAD / 11))
    for k, (width, height) in enumerate(nodes):
        graph.add_node(k, width=width / 72, height=height / 72)
    spine = _spine(len(nodes), list(labels))
    for ends, (width, height) in labels.items():
        blank = f'<<TABLE BORDER="0" CELLPADDING="0" CELLSPACING="0" FIXEDSIZE="TRUE" WIDTH="{math.ceil(width) + 7}" HEIGHT="{math.ceil(height) + 7}"><TR><TD></TD></TR></TABLE>>'
        graph.add_edge(*ends, label=blank, weight=20 if ends in spine else 1)
    graph.layout("dot")
    layout = Layout([Box(*_point(graph.get_node(k).attr["pos"]), *size) for k, size in enumerate(nodes)])
    for ends, size in labels.items():
        attributes = graph.get_edge(*ends).attr
        tip, *controls = map(_point, attributes["pos"].removeprefix("e,").split())
        layout.arrows[ends] = Arrow(np.array(controls), tip, Box(*_point(attributes["lp"]), *size))
    graph.close()
    return layout


def _spine(count: int, links: Sequence[Ends]) -> set[Ends]:
    """Arrows to keep straight: from each compartment to the nearest later one that no other has taken."""
    found: set[Ends] = set()
    for source in range(count):
        taken = {target for _, target in found}
        targets = [target for target in range(source + 1, count) if (source, target) in links and target not in taken]
        found.update((source, target) for target in targets[:1])
    return found


def _point(text: str) -> Array:
    return np.array(text.split(","), float)
