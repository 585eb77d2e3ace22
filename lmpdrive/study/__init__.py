"""The study: every setting of a run, checked before anything starts."""

from .model import PRESETS, Study

__all__ = ["PRESETS", "Study"]
