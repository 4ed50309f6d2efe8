"""Commands, terminal output and the HTML report."""

from .entry import main

__all__ = ["main"]
