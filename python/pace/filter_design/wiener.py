"""The paper's estimator, factored so that its cost grows linearly with the band.

The exact weights are a dense matrix. Three thin stages come within a tolerance of it:

1. compress each run of pilots to the few components that carry signal;
2. from the components near a tile of carriers, estimate the tile's few coefficients;
3. expand the coefficients onto the carriers.

Stage 2 is solved afresh for the inputs that it keeps, not cut out of the exact solution.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..checks import Array
from .bases import CarrierBases, compression
from .statistics import NOISE_FLOOR, ChannelSamples
from .tiles import PANEL_ROWS, WIDEST_TILE, Filter, Stage, Tile, carrier_spans, merged

_TILE_WIDTHS = (16, 24, 32, 48, 64, 80, 96, 128, 160, 192, WIDEST_TILE)
_EXACT_TILE_WIDTH = 128
# Fewer inputs than this save too little to give up accuracy for.
_FEWEST_INPUTS = 32
# The error falls fast with a tile's rank and slowly with its inputs, so rank gets less of it.
_RANK_SHARE = 0.2


def wiener_filter(samples: ChannelSamples, carriers: Array, tolerance_db: float) -> Filter:
    """The least-error filter onto `carriers`, or one at most `tolerance_db` worse on each."""
    samples = replace(samples, noise=np.maximum(samples.noise, NOISE_FLOOR))
    bases = CarrierBases(samples.profile)
    every_sample = _Inputs(samples, [])
    if tolerance_db == 0:
        return every_sample.exact_filter(carriers, bases)

    least = every_sample.least_error(carriers, bases)
    excess = 10 ** (tolerance_db / 10) - 1
    if samples.carriers.size > 2 * _FEWEST_INPUTS and (stage := compression(samples, excess)):
        compressed = _Inputs(samples, stage).near_filter(carriers, bases, least, excess)
        if compressed:
            return compressed
    near = every_sample.near_filter(carriers, bases, least, excess)
    return near or every_sample.exact_filter(carriers, bases)


class _Inputs:
    """What stage 2 reads: the samples, or their compressed components."""

    def __init__(self, samples: ChannelSamples, stage: Stage) -> None:
        self._samples = samples
        self._stage = stage
        self._covariance = samples.covariance(slice(None))
        self._positions = samples.carriers
        if stage:
            for _ in range(2):
                rows = [tile.matrix @ self._covariance[tile.columns] for tile in stage]
                self._covariance = np.vstack(rows).conj().T
            middles = [samples.carriers[tile.columns].mean() for tile in stage]
            self._positions = np.repeat(middles, [len(tile.matrix) for tile in stage])
        self._count = self._positions.size
        self._whole_factor = linalg.cholesky(self._covariance, lower=True, check_finite=False)

    def least_error(self, carriers: Array, bases: CarrierBases) -> Array:
        """The exact estimator's error on each carrier."""
        errors = []
        for span, whitened in self._whitened_tiles(carriers, bases):
            basis = bases.basis(span.size)[np.isin(span, carriers)]
            explained = basis @ (whitened.conj().T @ whitened) * basis.conj()
            errors.append(1 - explained.sum(axis=1).real)
        return np.concatenate(errors)

    def exact_filter(self, carriers: Array, bases: CarrierBases) -> Filter:
        spans, whitened = zip(*self._whitened_tiles(carriers, bases), strict=True)
        expansions: Stage = []
        for span in spans:
            first_input = expansions[-1].columns.stop if expansions else 0
            expansions.append(Tile(span[0], first_input, bases.basis(span.size)))
        coefficients = _unwhiten(self._whole_factor, np.hstack(whitened))
        return self._filter([Tile(0, 0, coefficients)], expansions)

    def near_filter(
        self, carriers: Array, bases: CarrierBases, least: Array, excess: float
    ) -> Filter | None:
        """A filter whose error is at most `least * (1 + excess)`, if these inputs allow one."""
        solutions: Stage = []
        expansions: Stage = []
        reach = 2 * _FEWEST_INPUTS
        spare = least * excess * _RANK_SHARE
        allowed = least * (1 + excess) - spare
        spans = carrier_spans(carriers, self._tile_width(bases, float(np.median(spare))))
        # Two neighbours that share their inputs fill the kernel's two panels.
        for pair in (spans[start : start + 2] for start in range(0, len(spans), 2)):
            span = np.concatenate(pair)
            own = slice(*np.searchsorted(carriers, (span[0], span[-1] + 1)))
            parts = [bases.basis(part.size) for part in pair]
            basis, wanted = linalg.block_diag(*parts), np.isin(span, carriers)
            while not (found := self._nearest_inputs(span, basis, wanted, allowed[own], reach)):
                if reach >= self._count:
                    return None
                reach *= 2
            chosen, factor, whitened = found
            reach = chosen.size * 5 // 4

            blocks = np.hsplit(whitened, [parts[0].shape[1]])
            for part, part_basis, block in zip(pair, parts, blocks, strict=False):
                rank = bases.rank(part.size, spare[own].min())
                coefficients = _unwhiten(factor, block[:, :rank])[:, np.argsort(chosen)]
                first = solutions[-1].rows.stop if solutions else 0
                solutions.append(Tile(first, chosen.min(), coefficients))
                expansions.append(Tile(part[0], first, part_basis[:, :rank]))
        return self._filter(merged(solutions), expansions)

    def _filter(self, solutions: Stage, expansions: Stage) -> Filter:
        stages = [stage for stage in (self._stage, solutions, expansions) if stage]
        return Filter(self._samples.profile.center, stages)

    def _tile_width(self, bases: CarrierBases, error: float) -> int:
        """The width with the fewest products for each carrier, by a rough count."""
        typical_inputs = min(self._count, 4 * _FEWEST_INPUTS)

        def cost(width: int) -> float:
            rank = bases.rank(width, error)
            merges = self._count <= _FEWEST_INPUTS
            rows = rank if merges else -(-rank // PANEL_ROWS) * PANEL_ROWS
            return rank + rows * typical_inputs / width

        return min(_TILE_WIDTHS, key=cost)

    def _nearest_inputs(
        self, span: Array, basis: Array, wanted: Array, allowed: Array, reach: int
    ) -> tuple[Array, Array, Array] | None:
        """The fewest inputs, of the nearest `reach`, that keep a tile's error as `allowed`.

        Returns them with their Cholesky factor and their whitened covariance with the tile.
        Taken nearest first, one factorisation gives the error for every count of inputs.
        """
        order = self._by_distance(span.mean())[:reach]
        covariance = self._covariance[np.ix_(order, order)]
        factor = linalg.cholesky(covariance, lower=True, check_finite=False)
        window = slice(order.min(), order.max() + 1)
        whitened = _whiten(factor, self._with_tile(span, basis, window)[order - window.start])
        errors = 1 - np.cumsum(np.abs(whitened.conj() @ basis[wanted].T) ** 2, axis=0)
        enough = (errors <= allowed).all(axis=1)
        if not enough.any():
            return None
        count = max(int(enough.argmax()) + 1, _FEWEST_INPUTS)
        return order[:count], factor[:count, :count], whitened[:count]

    def _by_distance(self, carrier: float) -> Array:
        """Inputs in an order such that the first so many are always consecutive."""
        offsets = self._positions - carrier
        index = np.arange(self._count)
        return np.lexsort((np.where(offsets < 0, -index, index), np.abs(offsets)))

    def _with_tile(self, span: Array, basis: Array, window: slice) -> Array:
        """Covariance of some inputs (rows) with a tile's coefficients (columns)."""
        if not self._stage:
            return self._samples.cross_covariance(span, window).conj().T @ basis
        picked = Tile(0, window.start, np.eye(window.stop - window.start)).times(self._stage)
        cross = self._samples.cross_covariance(span, picked.columns)
        return picked.matrix @ (cross.conj().T @ basis)

    def _whitened_tiles(self, carriers: Array, bases: CarrierBases) -> list[tuple[Array, Array]]:
        """Each tile with its whitened covariance with every input."""
        spans = carrier_spans(carriers, _EXACT_TILE_WIDTH)
        everything = slice(0, self._count)
        crosses = [self._with_tile(span, bases.basis(span.size), everything) for span in spans]
        ends = np.cumsum([cross.shape[1] for cross in crosses])
        whitened = np.hsplit(_whiten(self._whole_factor, np.hstack(crosses)), ends[:-1])
        return list(zip(spans, whitened, strict=True))


def _whiten(factor: Array, covariance: Array) -> Array:
    return linalg.solve_triangular(factor, covariance, lower=True, check_finite=False)


def _unwhiten(factor: Array, whitened: Array) -> Array:
    """Weights, one row for each estimated coefficient."""
    solved = linalg.solve_triangular(factor, whitened, lower=True, trans="C", check_finite=False)
    return solved.conj().T
