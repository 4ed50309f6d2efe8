"""Without faults, copies that start alike stay alike, so one of them is enough to trace."""

from collections.abc import Sequence

import numpy as np

from ....netlist.core import Net, Netlist
from ....netlist.gates import Kind
from ..bitplanes import Bits, Indices
from ..lanes.engine import Tracer
from .division import twins_of


class MergedTracer:
    """As a `Tracer` without faults, for states that come from power-up."""

    def __init__(self, netlist: Netlist, nets: Sequence[int], twins: Indices) -> None:
        stand_in = np.arange(len(netlist.nets))
        stand_in[twins[1:]] = twins[0]
        stand_in[twins[0]] = twins[0]
        merged = netlist.copy()
        for net in np.flatnonzero(stand_in != np.arange(len(stand_in))).tolist():
            merged.nets[net] = Net(Kind.BUF, (int(stand_in[net]),))
        traced, self._columns = np.unique(stand_in[nets], return_inverse=True)
        self._tracer = Tracer(merged, traced.tolist())
        self._kept = np.searchsorted(netlist.flops, merged.flops)
        self._flops = np.searchsorted(merged.flops, stand_in[netlist.flops])

    def trace(self, stimulus: Bits, state: Bits) -> tuple[Bits, Bits]:
        trace, after = self._tracer.trace(stimulus, state[self._kept])
        return np.take(trace, self._columns, axis=1), after[self._flops]

    def after(self, stimulus: Bits, state: Bits) -> Bits:
        return self._tracer.after(stimulus, state[self._kept])[self._flops]


def fault_free_tracer(
    netlist: Netlist, nets: Sequence[int], copies: Sequence[Sequence[int]]
) -> Tracer | MergedTracer:
    twins = twins_of(netlist, copies)
    return Tracer(netlist, nets) if twins is None else MergedTracer(netlist, nets, twins)
