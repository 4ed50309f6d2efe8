"""Platforms, the bitstream flow, and the on-chip fault emulator."""

from .building import BuildResult, build

__all__ = ["BuildResult", "build"]
