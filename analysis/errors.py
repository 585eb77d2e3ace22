"""The errors and the warning that lmpdrive raises."""

import warnings


class LmpdriveError(Exception):
    """Base of every error that lmpdrive raises on purpose."""


class InputError(LmpdriveError, ValueError):
    """A file, setting or argument is wrong. The message names the place and the cure."""


class InsufficientDataError(InputError):
    """The data cannot support an estimate. The message gives the reason."""


class LmpdriveWarning(UserWarning):
    """Something was left out or assumed, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, LmpdriveWarning, stacklevel=2)
