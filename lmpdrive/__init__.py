"""Shear a glass in LAMMPS, measure its plastic events, and test the Hébraud–Lequeux theory.

The public names are listed in ``__init__.pyi``. Each is imported on first use, which keeps the
command line and the worker processes quick to start.
"""

from importlib import metadata as _metadata

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

try:
    __version__ = _metadata.version(__name__)
except _metadata.PackageNotFoundError:  # a checkout that is on the path, but not installed
    __version__ = "0+unknown"
