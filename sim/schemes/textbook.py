"""What the textbook says of a scheme: its formula, and which sequences of faults it counts as fatal."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...netlist import InputError
from ..engines.bitplanes import Indices

GOOD, COVERED, UNCOVERED = 0, 1, 2
# [trial, part]: each part is GOOD, or has a fault that diagnosis does or does not see.
Marks = NDArray[np.int8]
Bools = NDArray[np.bool_]
Formula = Callable[[NDArray[np.float64], float], NDArray[np.float64]]  # of rate * time, and coverage

DEAD = "dead"
MOST_STATES = 1500


@dataclass(frozen=True)
class Textbook:
    """The parts are the modules, or where voters divide them, each module's units in turn.

    ``kills(marks, part)`` says whether the system is dead now that ``part`` has got its fault. That rule follows
    each trial beside the hardware, for the ledger. The formula does not come from it, so the ledger's
    ``sampling`` term shows if the two disagree.
    """

    model: str
    rates: tuple[float, ...]  # of each part, in units of one module's
    kills: Callable[[Marks, Indices], Bools]
    fatal_modules: int  # the fewest that must give wrong outputs for the system to, given full coverage
    unreliability: Formula
    coverage: float = 1.0
    cold: bool = False  # only the first good part can fail
    comes_back: bool = False  # repair brings a failed system back
    shares_work: bool = False  # each good module adds its throughput, and a failure takes all of them down

    def strike(self, marks: Marks, part: Indices, uncovered: Bools) -> Bools:
        """Mark one fault in each trial (part -1 is outside the modules), and say where it is fatal."""
        rows = np.arange(len(marks))
        lands = (part >= 0) & (marks[rows, part] == GOOD)
        if self.cold:
            lands &= part == (marks == GOOD).argmax(axis=1)
        marks[rows[lands], part[lands]] = np.where(uncovered[lands], UNCOVERED, COVERED)
        fatal = lands & self.kills(marks, part)
        if self.shares_work:
            marks[fatal] = COVERED
        return fatal

    def throughput(self, marks: Marks) -> NDArray[np.float64]:
        """In units of one module's; 0 where the system is down. Only for a system that comes back."""
        up = ~self.kills(marks, np.zeros(len(marks), np.int64))
        return up * ((marks == GOOD).sum(axis=1) if self.shares_work else np.ones(len(marks)))

    def transitions(
        self, rate: float, repair: float, coverage: float, *, absorbing: bool
    ) -> dict[tuple[Hashable, Hashable], float]:
        """The Markov chain with one crew, which takes the first faulty part. It starts in all-`GOOD` marks."""
        events = [
            (part, uncovered, rate * share * chance)
            for part, share in enumerate(self.rates)
            for uncovered, chance in ((False, coverage), (True, 1 - coverage))
            if share * chance > 0
        ]
        part, uncovered, rates = map(np.array, zip(*events, strict=True))
        states, chain = [self.start], dict[tuple[Hashable, Hashable], float]()
        for state in states:
            marks = np.tile(np.array(state, np.int8), (len(events), 1))
            fatal = self.strike(marks, part, uncovered) & absorbing
            moves = [
                (DEAD if dies else tuple(row), r)
                for dies, row, r in zip(fatal, marks.tolist(), rates.tolist(), strict=True)
            ]
            if (first := next((index for index, mark in enumerate(state) if mark != GOOD), None)) is not None:
                moves.append(((*state[:first], GOOD, *state[first + 1 :]), repair))
            for target, move_rate in moves:
                if target != state:
                    chain[state, target] = chain.get((state, target), 0.0) + move_rate
                if isinstance(target, tuple) and target not in states:
                    states.append(target)
            if len(states) > MOST_STATES:
                raise InputError(
                    f"With repair, the {self.model} model of {len(self.rates)} parts has over {MOST_STATES} states. "
                    "Use fewer modules or units, or leave out --repair."
                )
        return chain

    @property
    def start(self) -> tuple[int, ...]:
        return (GOOD,) * len(self.rates)
