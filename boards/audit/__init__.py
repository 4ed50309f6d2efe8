"""Is the redundancy still in what synthesis made?"""

from .verdict import PASSED, audit

__all__ = ["PASSED", "audit"]
