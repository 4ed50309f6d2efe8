"""Random numbers that depend on the seed and on what they are for, and on nothing else."""

from enum import IntEnum

import numpy as np

from ...analysis.binomial import Floats
from .bitplanes import Bits, Indices


class Stream(IntEnum):
    STIMULUS = 0
    SAMPLE = 1
    PILOT = 2
    LIFETIME = 3
    COVERAGE = 4
    PARAMETERS = 5
    SERVICE = 6
    SURVEY = 7
    WINDOWS = 8
    DOUBTS = 9
    BRIEF = 10
    STRIKE_GROUPS = 11
    SECOND_FAULTS = 17
    PAIRS = 18


def generator(seed: int, stream: Stream, *path: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *path)))


def _words(seed: int, stream: Stream, step: int, positions: Indices, count: int) -> np.ndarray:
    """[count, position] words of SplitMix64; NumPy's generators cannot jump to many positions at once."""
    keys = np.random.SeedSequence(seed, spawn_key=(int(stream), step)).generate_state(count, np.uint64)
    mixed = keys[:, None] + positions.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed ^ mixed >> np.uint64(31)


def uniform(seed: int, stream: Stream, step: int, trials: Indices, count: int) -> Floats:
    """[count, trial] numbers in [0, 1). A trial gets the same ones whichever others are drawn with it."""
    return (_words(seed, stream, step, trials, count) >> np.uint64(11)) / 2.0**53


def random_bits(seed: int, stream: Stream, cycles: Indices, count: int) -> Bits:
    """[cycle, count] bits, likewise."""
    words = np.ascontiguousarray(_words(seed, stream, 0, cycles, count // 64 + 1).T, "<u8")
    return np.unpackbits(words.view(np.uint8), axis=1, count=count)
