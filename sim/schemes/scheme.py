"""A scheme joins hardware from `outvote.hdl` to a model from `outvote.analysis`."""

from collections.abc import Callable
from dataclasses import dataclass

from ...hdl.frame import Frame, ModuleShape
from .textbook import Textbook


@dataclass(frozen=True)
class Scheme:
    frame: Callable[[ModuleShape], Frame] | None  # None: the module stands alone
    textbook: Textbook
