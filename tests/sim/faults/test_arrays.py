"""What is worked out on arrays, for the sake of large designs, against the plain loop that it stands for."""

import graphlib
import hashlib
import random
from collections import deque

import numpy as np
import pytest

from outvote.netlist import InputError, Netlist, core, load_design, store
from outvote.netlist.core import Net, bits
from outvote.netlist.gates import SOURCES, Kind, evaluate
from outvote.sim import inject
from outvote.sim.engines.interface import Action
from outvote.sim.engines.lanes import engine
from outvote.sim.engines.lanes.ordering import cone_mask, nets_in_evaluation_order
from outvote.sim.faults import sites as site_lists
from outvote.sim.faults.sites import Site, Sites, first_alike, numbered_alike
from outvote.sim.settling import toggles
from support import random_bench


@pytest.fixture(params=range(3))
def module(request, tmp_path):
    """Its lines are shuffled, so that gates read later ones."""
    path = random_bench(tmp_path / "c.bench", request.param, inputs=4, flops=6, gates=80)
    lines = path.read_text().split("\n")
    random.Random(request.param).shuffle(lines)
    path.write_text("\n".join(lines))
    return load_design(path)


def depth_first(module, starts, met=lambda index: None):
    seen, order = set(), []

    def visit(index):
        if index not in seen:
            seen.add(index)
            met(index)
            if module.nets[index].kind not in SOURCES:
                for source in module.nets[index].inputs:
                    visit(source)
                order.append(index)

    for start in starts:
        visit(start)
    return [index for index, net in enumerate(module.nets) if net.kind in SOURCES] + order


def test_both_orders_are_depth_first(module):
    assert module.order() == depth_first(module, range(len(module.nets)))
    queue = deque(bits(module.outputs))

    def starts():
        for root in [*module.flops, *range(len(module.nets))]:
            while queue:
                yield queue.popleft()
            yield root

    def met(index):
        queue.extend(module.nets[index].inputs[: module.nets[index].kind is Kind.FLOP])

    assert nets_in_evaluation_order(module).tolist() == depth_first(module, starts(), met)


def test_a_cone_as_a_mask(module):
    for net in range(0, len(module.nets), 7):
        assert set(np.flatnonzero(cone_mask(module, [net]))) == module.cone([net])
    module.wire(Kind.BUF, len(module.nets) + 1)
    with pytest.raises(IndexError):
        cone_mask(module, [2])


def test_the_arrays_follow_each_change_of_the_nets(module):
    flops, twin = module.flops, module.copy()
    twin.nets[flops[0]] = Net(Kind.INPUT)
    added = twin.add(Net(Kind.FLOP, (0, 0, 0, 0)))
    assert twin.flops == [*flops[1:], added] and module.flops == flops and twin.order()
    twin.nets[added] = Net(Kind.NOT, (added,))
    with pytest.raises(InputError, match="loop"):
        twin.order()


def test_a_netlist_is_hashed_and_stored_in_pieces(module, monkeypatch):
    module.variants = [Netlist("one"), Netlist("two")]
    module.nets[-1] = module.nets[-1]._replace(latch=True)
    whole = module.digest()
    for owner in core, store:
        monkeypatch.setattr(owner, "NETS_AT_ONCE", 7)
    assert store.from_bytes(store.to_bytes(module), "it") == module and module.digest() == whole
    as_released = b"([], [])constant()1'b0 False0Noneconstant()1'b1 False1None"
    assert Netlist("empty").digest() == hashlib.sha256(as_released).hexdigest()


def test_sites_in_arrays_are_the_same_sites(monkeypatch):
    monkeypatch.setattr(site_lists, "_MADE_AT_ONCE", 4)
    plain = [
        Site(f"s{n}", "k", f"r{n % 2}", "", (n, 3, 5)[: n % 4], Action(n % 3), n, n / 2, n, (n, 9), n > 4)
        for n in range(10)
    ]
    sites, marked = Sites.of(plain), np.arange(10) % 5 == 0
    assert [*sites] == [sites[n] for n in range(-10, 0)] == plain
    assert [*Sites.join([sites.only(np.array([7, 7, 0])), sites[8:]])] == [plain[n] for n in (7, 7, 0, 8, 9)]
    assert sites.touching(marked).tolist() == [any(marked[net] for net in site.nets) for site in plain]


def test_rows_are_grouped_even_where_one_number_cannot_hold_them():
    columns = np.random.default_rng(0).integers(0, 2, (5, 60)) << 31
    rows = columns.T.tolist()
    assert first_alike(*columns).tolist() == [rows.index(row) for row in rows]
    kinds = [*dict.fromkeys(map(tuple, rows))]
    assert numbered_alike(*columns).tolist() == [kinds.index(tuple(row)) for row in rows]


def test_nets_that_have_toggled_need_no_more_watching(module, monkeypatch):
    rows = np.random.default_rng(0).integers(0, 2, (40, 4), np.uint8)
    reads = {index: net.inputs * (net.kind not in SOURCES) for index, net in enumerate(module.nets)}
    order = [index for index in graphlib.TopologicalSorter(reads).static_order() if reads[index]]
    state, seen = dict.fromkeys(module.flops, 0), set()
    for row in rows.tolist():
        level = {0: 0, 1: 1} | state | dict(zip(bits(module.inputs), row, strict=True))
        for index in order:
            level[index] = evaluate(module.nets[index].kind, 0, [level[source] for source in reads[index]])
        seen |= level.items()
        state = {flop: level[module.nets[flop].inputs[0]] for flop in state}
    share = np.mean([{(index, 0), (index, 1)} <= seen for index, net in enumerate(module.nets) if net.site])
    for name, value in ("_FIRST_LOOK", 5), ("_WORTH_A_TRACER", 0), ("_TRACED_AT_ONCE", 1):
        monkeypatch.setattr(toggles, name, value)
    assert toggles.toggled_share(module, rows[:5]) < toggles.toggled_share(module, rows) == share


def test_the_engine_for_designs_beyond_the_caches_gives_the_same_table(tmp_path, monkeypatch):
    design = random_bench(tmp_path / "c.bench", 0, inputs=4, flops=6, gates=80)
    inject(design, faults="stuck-at+seu", cycles=40, out=tmp_path / "usual")
    monkeypatch.setattr(engine, "_CACHED_BITS", 0)
    inject(design, faults="stuck-at+seu", cycles=40, out=tmp_path / "large")
    for name in "faults.csv", "classes.csv":
        assert (tmp_path / "usual" / name).read_text() == (tmp_path / "large" / name).read_text()
