"""What an engine is asked, and what it answers. It knows nothing of schemes or campaigns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...netlist.core import ONE, Netlist
from ...netlist.transform.saboteurs import Action as Action
from .bitplanes import Bits, Indices, Planes

NEVER = -1
FOREVER = 2**31 - 1


class Events(NamedTuple):
    """Faults on single nets, each active from cycle ``start`` until before cycle ``stop``.

    Events of one trial, net and action must not overlap in time. A start before the first simulated cycle
    means that the fault is already active, or for an upset that it is over.
    """

    trial: Indices
    net: Indices
    action: Indices
    start: Indices
    stop: Indices

    @staticmethod
    def join(parts: "Sequence[Events]") -> "Events":
        empty = np.zeros(0, np.int64)
        return Events(*(np.concatenate([empty, *(part[field] for part in parts)]) for field in range(5)))


class Comparison(NamedTuple):
    """A net, and the column of the expected values that it should equal. None expects 0."""

    net: int
    column: int | None = None


class Watch(NamedTuple):
    """Fires in each cycle in which the net ``when`` is high and any of the comparisons differs."""

    comparisons: Sequence[Comparison]
    when: int = ONE


@dataclass(frozen=True)
class Bench:
    """What an engine compiles, once a campaign.

    ``netlist`` is synchronous. Faults can strike the ``injectable`` nets, and upsets any flip-flop. The engine
    times the ``watches``; of the ``flags`` it only notes whether they ever differed.
    """

    netlist: Netlist
    injectable: Collection[int] | Indices = ()
    watches: Sequence[Watch] = ()
    flags: Sequence[Comparison] = ()
    trial_cycles: float = 0  # roughly how much will be asked, for an engine that can trade start-up for speed
    copies: Sequence[Sequence[int]] = ()  # a hint: sets of nets that may be alike, net for net


class Observed(NamedTuple):
    """The first three are [watch, trial]: the first and last cycle of firing (or `NEVER`), and how often."""

    first: NDArray[np.int32]
    last: NDArray[np.int32]
    count: NDArray[np.int32]  # pyright: ignore[reportIncompatibleMethodOverride]
    flags: Planes
    state: Planes  # after the last tick, a row for each of `Netlist.flops`


class Engine(Protocol):
    def simulate(
        self, stimulus: Bits, expected: Bits, events: Events, state: Planes, trials: int, start: int = 0
    ) -> Observed:
        """Run ``trials`` trials from ``state``, for one cycle for each row of ``stimulus`` and ``expected``.

        ``stimulus`` has a column for each input bit. The first row is cycle ``start``. In each cycle: upsets
        strike, inputs are applied, the logic settles, watches and flags are sampled, and the clock ticks.
        Several threads may call this at once.
        """
        ...
