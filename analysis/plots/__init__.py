"""Figures, from plain numbers. Only `canvas` and `lifetimes` import matplotlib, which is slow to load."""
