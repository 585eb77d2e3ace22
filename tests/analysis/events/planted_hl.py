"""Windows of blocks that follow the Hébraud–Lequeux process, or yield whatever their stress."""

from dataclasses import dataclass

import numpy as np

from lmpdrive.analysis.events.window import Recording, Window

SIDE = 6.0


@dataclass(frozen=True)
class PlantedBlocks:
    """In units of σ_c and τ, with a frame to a lag. A block that yields holds an active particle.

    By default a block yields at the rate 1 above |σ| = 1. Given ``blind_rate``, it yields at that
    rate whatever its stress. Its stress is then multiplied by ``retained``. The noise is Gaussian,
    but comes in only the share ``kicked`` of the lags, which gives 8 lags the kurtosis
    3 + 3 (1 / kicked − 1) / 8.
    """

    lags: int = 4000
    window_lags: int = 100
    lag: float = 0.1
    blocks_per_side: int = 16
    loading: float = 0.05  # G₀γ̇
    diffusion: float = 0.01
    retained: float = 0.0
    blind_rate: float | None = None
    kicked: float = 1.0

    @property
    def recording(self):
        return Recording(1, self.window_lags, block_sides=(SIDE,))

    def history(self, seed):
        """The stresses (lags + 1, blocks), and which blocks yield in each lag."""
        rng, warm_up = np.random.default_rng(seed), round(60 / self.lag)
        shape = warm_up + self.lags, self.blocks_per_side**2
        spread = np.sqrt(2 * self.diffusion * self.lag / self.kicked)
        kicks = rng.normal(0, spread, shape) * (rng.random(shape) < self.kicked)
        ready = rng.exponential(1 / (self.blind_rate or 1), shape) < self.lag
        stresses = [rng.uniform(0, 1, shape[1])]
        for kick, yields in zip(kicks + self.loading * self.lag, ready, strict=True):
            if not self.blind_rate:
                yields &= abs(stresses[-1]) > 1
            stresses.append(np.where(yields, self.retained * stresses[-1], stresses[-1] + kick))
        return np.array(stresses[warm_up:], np.float32), ready[warm_up:]

    def windows(self, seed=0):
        stresses, yields = self.history(seed)
        time = self.lag * np.arange(self.lags + 1)
        for first in range(0, self.lags, self.window_lags):
            span = slice(first, first + self.window_lags + 1)
            lag, block = np.nonzero(yields[first : first + self.window_lags])
            row, column = divmod(block, self.blocks_per_side)
            yield Window(
                lengths=np.full(2, SIDE * self.blocks_per_side),
                time=time[span],
                strain=1e-4 * self.loading * time[span],
                tilt=0 * time[span],
                stress=stresses[span].mean(axis=1, dtype=float),
                measured=time[span] > time[first],
                frame=(lag + 1).astype(np.int32),
                particle=block.astype(np.int32),
                position=(SIDE * (np.column_stack([column, row]) + 0.5)).astype(np.float32),
                d2min=np.full((len(lag), 3), 2.0, np.float32),
                neighbors=np.full((len(lag), 3), 20, np.uint16),
                grids=np.full((1, 2), self.blocks_per_side, np.int32),
                material_stress=stresses[span],
                lab_stress=stresses[span],
            )
