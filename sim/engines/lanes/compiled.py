"""When to compile: as soon as interpreting has cost as much as compiling would, or is expected to."""

import threading

import numpy as np
from numpy.typing import NDArray

from .blocks import Blocks
from .injection import Injection
from .native import Native
from .straight import compile_blocks

# Compiling a gate takes about as long as interpreting it this many times.
COMPILE_FROM_BATCH_CYCLES = 50_000
_MASKED_COST = 4  # relative to that
_PLAIN, _MASKED = 0, 1


class Compiled:
    """Each block has two forms: plain, for a batch with no fault inside it, and masked."""

    def __init__(self, blocks: Blocks, width: int, expected_batch_cycles: float) -> None:
        self._blocks, self._width, self._lock = blocks, width, threading.Lock()
        self._addresses, self._code = np.zeros((len(blocks), 2), np.uint64), dict[int, Native | None]()
        self._worth = [expected_batch_cycles, 0.0]

    def functions_for(self, batch_cycles: int, injection: Injection) -> NDArray[np.uint64]:
        """[block, form] for one call of the kernel, with 0 for a block to interpret."""
        faulty_share = injection.faulty_share
        with self._lock:
            self._worth[_PLAIN] += batch_cycles * (1 - faulty_share)
            self._worth[_MASKED] += batch_cycles * faulty_share * (not injection.inverts) / _MASKED_COST
            due = [
                form
                for form, worth in enumerate(self._worth)
                if worth > COMPILE_FROM_BATCH_CYCLES and form not in self._code
            ]
            self._code |= dict.fromkeys(due)
        for form in due:  # meanwhile, other threads go on interpreting
            addresses, code = compile_blocks(self._blocks, self._width, masked=form == _MASKED)
            with self._lock:
                self._addresses[:, form], self._code[form] = addresses, code
        with self._lock:
            usable = self._addresses.copy()
        if not usable[:, _PLAIN].any():
            usable[:, _PLAIN] = usable[:, _MASKED]
        if injection.inverts:
            usable[:, _MASKED] = 0
        return usable
