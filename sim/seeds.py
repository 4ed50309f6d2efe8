"""Random numbers that depend on the seed and on what they are for, and on nothing else."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    STIMULUS = 0
    SAMPLE = 1
    PILOT = 2
    LIFETIME = 3


def generator(seed: int, stream: Stream, *path: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *path)))
