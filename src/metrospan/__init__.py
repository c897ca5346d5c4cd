"""Verification intervals for measuring instruments, from verification logs."""

from importlib.metadata import version

__version__ = version("metrospan")
__all__ = ["__version__"]
