"""Windows of a made-up trajectory whose event statistics are known."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import curve_fit
from scipy.signal import lfilter

from lmpdrive.analysis.events.window import Recording, Window

SIDE = 48.0  # 24 × 24 cells, and 8 × 8 blocks of side 6
DEPTH = 12.0
PEAK = 10.0


def wander(rng, length, memory, columns=()):
    """Gaussian noise of unit variance whose correlation decays over ``memory`` samples."""
    keep = np.exp(-1 / memory)
    kicks = rng.normal(size=(length, *columns))
    kicks[1:] *= np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], kicks, axis=0)


@dataclass(frozen=True)
class Planted:
    """Frames are a time 1 apart. An event is a row of 1 or 3 cells, one particle in each.

    Its D²min decays with one of two times, or lasts one lag if ``instantaneous``. The rate of
    events, their kinds, the modulus and the stress noise all wander over ``memory`` frames.
    """

    frames: int = 2500
    window_frames: int = 100
    lag: int = 4
    rate: float = 1e-4
    event_rate: float = 0.05
    decay_times: tuple[float, float] = (2.0, 3.0)
    instantaneous: bool = False
    modulus: float = 15.0
    diffusion: float = 4e-4
    kick_memory: float = 1e-3  # in lags; a long one makes the block stresses ballistic
    memory: float = 50.0
    block_sides: tuple[float, ...] = (6.0,)
    dimension: int = 2  # in 3D the box is DEPTH deep, and the events lie in one plane

    @property
    def recording(self):
        return Recording(self.lag, self.window_frames, block_sides=self.block_sides)

    @property
    def profiles(self):
        """D²min (2, age) of the two kinds of event."""
        age = np.arange(80)
        if self.instantaneous:
            return PEAK * np.array([age < self.lag] * 2)
        return PEAK * np.exp(-age / np.array(self.decay_times)[:, None])

    @property
    def lengths(self):
        return np.array([SIDE, SIDE, DEPTH][: self.dimension])

    def truth(self):
        active = self.profiles * (self.profiles > 0.1)
        time = np.arange(33)
        products = [(active[:, :40] * self.profiles[:, t : t + 40]).sum() for t in time]
        correlation = products / products[0]
        (duration,), _ = curve_fit(lambda t, tau: np.exp(-t / tau), time, correlation, [2.0])
        clusters = self.event_rate * (active > 0).sum() / 2
        activity = clusters / ((self.lengths / 6).prod() * duration)
        return {
            "active_particles": 2 * clusters,
            "active_fraction": 2 * clusters / (self.lengths / 2).prod(),
            "event_size": 2 * 2 ** (1 / self.dimension),
            "event_duration": duration,
            "shear_modulus": self.modulus,
            "stress_diffusion": self.diffusion,
            "diffusion_exponent": 1.0,
            "activity_rate": activity,
            "diffusion_per_event": self.diffusion / activity,
            "stress_per_event": self.modulus * abs(self.rate) / activity,
        }

    def windows(self, seed=0):
        rng = np.random.default_rng(seed)
        time = np.arange(self.frames + 1.0)
        busy, slow, large, stiff, level = wander(rng, len(time), self.memory, (5,)).T
        intensity = np.exp(0.4 * busy - 0.4**2 / 2)

        start = np.arange(len(time)).repeat(rng.poisson(self.event_rate * intensity))
        kind = (slow[start] + rng.normal(size=len(start)) > 0).astype(int)
        cells = np.where(large[start] + rng.normal(size=len(start)) > 0, 3, 1)
        rows = (self.profiles[kind] > 0.002)[:, :, None] & (np.arange(3) < cells[:, None, None])
        event, age, cell = np.nonzero(rows)
        order = np.argsort(start[event] + age, kind="stable")
        event, age, cell = event[order], age[order], cell[order]
        frame, site = (
            start[event] + age,
            event % 48,
        )  # sites do not touch, and none straddles blocks
        position = np.column_stack([site % 4 * 12 + 2 * cell + 1, site // 4 * 4 + 1, 0 * site + 1])
        position = position[:, : self.dimension]
        d2min = self.profiles[kind[event], age]

        # The stress rises elastically, and jumps to a new level a lag before an event shows.
        loading = np.cumsum(self.modulus * (1 + 0.1 * stiff) * self.rate)
        jumps = np.zeros(len(time), int)
        jumps[(start - self.lag + 1).clip(0)] = (start - self.lag + 1).clip(0)
        last_jump = np.maximum.accumulate(jumps)
        stress = np.sign(self.rate) * (0.5 + 0.05 * level[last_jump]) + loading - loading[last_jump]

        grids = np.array([np.round(self.lengths / side) for side in self.block_sides], np.int32)
        counts = grids.prod(axis=1)
        strength = self.diffusion * self.lag * intensity[:: self.lag, None]
        kicks = wander(rng, len(strength), self.kick_memory, (counts.sum(),))
        walks = np.cumsum(
            kicks * np.sqrt(strength * (counts / (self.lengths / 6).prod()).repeat(counts)), axis=0
        )

        for first in range(0, self.frames, self.window_frames):
            last = min(first + self.window_frames, self.frames)
            span = slice(first, last + 1)
            kept = slice(*np.searchsorted(frame, [max(first + 1, self.lag), last + 1]))
            blocks = walks[first // self.lag : last // self.lag + 1].astype(np.float32)
            yield Window(
                lengths=self.lengths,
                time=time[span],
                strain=self.rate * time[span],
                tilt=np.zeros((last - first + 1, 3) if self.dimension == 3 else last - first + 1),
                stress=stress[span],
                measured=time[span] >= max(first + 1, self.lag),
                frame=(frame[kept] - first).astype(np.int32),
                particle=(3 * event + cell)[kept].astype(np.int32),
                position=position[kept].astype(np.float32),
                d2min=np.outer(d2min[kept], [1, 2, 0.5]).astype(np.float32),
                neighbors=np.full((len(frame[kept]), 3), 20, np.uint16),
                grids=grids,
                material_stress=blocks,
                lab_stress=3 * blocks,
                periodic=np.ones(self.dimension, bool),
            )
