"""Decorators for the few loops that Numba compiles."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: bool) -> Function:
    """Compile on the first call, and keep the result on disk if there is a place to write to."""
    try:
        return cast(Function, njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:
        return cast(Function, njit(error_model="numpy", **options)(function))


def compiled_part(function: Function) -> Function:
    """For what only compiled code calls. It needs no wrapper for Python, which is slow to make."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))
