"""Replaying the record of some quantities on random draws, a tile of trials at a time."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from photobench.analysis.engine import jacobians
from photobench.analysis.engine.distributions import draw
from photobench.analysis.engine.graph import Constant, Input, Linear, Node, Step, in_order
from photobench.analysis.engine.linear import normalised
from photobench.analysis.engine.matrices import factorise
from photobench.analysis.engine.sources import Matrix, Source
from photobench.arrays import Array

_TILE_ELEMENTS = 65_536  # of the widest array in a tile, so that a few stay in the cache
_MANY_VARIABLES = 1000  # beyond which a linear combination is drawn as a whole, and is normal


class Replay:
    """The steps from the sources to some outputs. Sources outside `only` stay at their estimate."""

    def __init__(self, outputs: Sequence[Node], only: Collection[Source] | None = None) -> None:
        self._outputs = list(outputs)
        nodes = in_order(outputs)
        direct = dict.fromkeys(node.source for node in nodes if isinstance(node, Input))
        linear = [node for node in nodes if isinstance(node, Linear)]
        self.sources = list(direct | dict.fromkeys(s for node in linear for s in node.terms))
        self._drawn: list[Source] = []
        self._projected: dict[Source, int] = {}
        self._maps: dict[Linear, list[tuple[Source, Matrix]]] = {node: [] for node in linear}
        for source in self.sources:
            if only is None or source in only:
                self._plan(source, [n for n in linear if source in n.terms], source in direct)

        self._fixed: dict[Node, Array] = {}
        self._steps: list[Input | Linear | Step] = []
        for node in nodes:
            if isinstance(node, Constant):
                self._fixed[node] = node.value[..., None]
            elif self._varies(node):
                self._steps.append(node)
            else:
                self._fixed[node] = self._value(node, self._fixed, {})
        last_use = {x: s for s in self._steps if isinstance(s, Step) for x in s.inputs}
        self._spent: dict[Node, list[Node]] = {}
        for node, step in last_use.items():
            if node not in self._outputs:
                self._spent.setdefault(step, []).append(node)

        sizes = [
            math.prod(n.value.shape if isinstance(n, Linear) else n.shape) for n in self._steps
        ]
        sizes += [source.size for source in self._drawn]
        self.cost = sum(sizes) + 1
        """Array elements computed per trial."""
        self.tile = min(max(_TILE_ELEMENTS // max(sizes, default=1), 16), 8192)
        """Trials per tile. It depends on the model alone, so that a seed fixes every number."""

    def run(self, seed: int, tile: int) -> list[Array]:
        """The outputs for the trials of one tile."""
        generator = np.random.Generator(np.random.SFC64([seed, tile]))
        deviations = {source: draw(source, generator, self.tile) for source in self._drawn}
        for source, rank in self._projected.items():
            deviations[source] = generator.standard_normal((rank, self.tile))
        values = dict(self._fixed)
        with np.errstate(all="ignore"):
            for step in self._steps:
                values[step] = self._value(step, values, deviations)
                for node in self._spent.get(step, ()):
                    del values[node]
        return [values[node] for node in self._outputs]

    def _plan(self, source: Source, users: list[Linear], direct: bool) -> None:
        """Draw a source itself or, where that is far fewer numbers, only what is seen of it."""
        matrices = [jacobians.jacobian(source, n.terms[source], n.value.shape) for n in users]
        seen = sum(node.value.size for node in users)
        if direct or source.size <= max(_MANY_VARIABLES, seen):
            self._drawn.append(source)
        else:
            joint = np.block(
                [[jacobians.dense(source.weigh(a) @ b.T) for b in matrices] for a in matrices]
            )
            factor = factorise(normalised(joint)[None])[0] * np.sqrt(np.diagonal(joint))[:, None]
            self._projected[source] = factor.shape[1]
            matrices = np.split(factor, np.cumsum([node.value.size for node in users])[:-1])
        for node, matrix in zip(users, matrices, strict=True):
            self._maps[node].append((source, matrix))

    def _varies(self, node: Input | Linear | Step) -> bool:
        if isinstance(node, Input):
            return node.source in self._drawn
        if isinstance(node, Linear):
            return bool(self._maps[node])
        return any(before not in self._fixed for before in node.inputs)

    def _value(
        self, node: Input | Linear | Step, values: dict[Node, Array], drawn: dict[Source, Array]
    ) -> Array:
        if isinstance(node, Step):
            return np.asarray(node.function(*[values[before] for before in node.inputs]))
        if isinstance(node, Input):
            value = node.source.estimate.reshape(-1, 1) + drawn.get(node.source, 0.0)
            return value.reshape(*node.shape, -1)
        change = sum(matrix @ drawn[source] for source, matrix in self._maps[node])
        return (node.value.reshape(-1, 1) + change).reshape(*node.value.shape, -1)
