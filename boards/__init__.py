"""Platforms, the bitstream flow, and the on-chip fault emulator."""
