import pytest
from proof_support import StateSpace

from outvote.netlist import load_design
from outvote.netlist.transform.collapse import collapse
from outvote.netlist.transform.pins import with_pin_sites
from support import circuit, random_bench, write

COUNTS = {
    "c17": (34, 22),
    "c432": (864, 524),
    "c499": (998, 758),
    "c880": (1760, 942),
    "c1908": (3816, 1879),
    "c6288": (12576, 7744),
    "c7552": (15104, 7550),
    "s27": (None, 32),
    "s1196": (None, 1242),
    "s5378": (None, 4603),
    "s38417": (76678, 31180),
}


def classes_of(netlist):
    leaders = collapse(netlist).tolist()
    pairs = ((divmod(fault, 2), divmod(leader, 2)) for fault, leader in enumerate(leaders))
    return {fault: leader for fault, leader in pairs if netlist.nets[fault[0]].site}


@pytest.mark.parametrize("name", COUNTS)
def test_published_fault_counts(name):
    classes = classes_of(with_pin_sites(load_design(circuit(name))))
    on_pins, collapsed = COUNTS[name]
    assert len(set(classes.values())) == collapsed and on_pins in (None, len(classes))


def test_branches_are_named_after_their_readers(tmp_path):
    text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ny = AND(a, a, b)\nz = NOT(y)\n"
    module = load_design(write(tmp_path / "c.bench", text))
    added = with_pin_sites(module).nets[len(module.nets) :]
    assert [net.name for net in added] == ["a->y#0", "a->y#1", "y->z", "y->output:y"]
    assert added[2].source == "c.bench:6"


@pytest.mark.parametrize("seed", range(4))
def test_the_faults_of_a_class_do_the_same_in_every_state(tmp_path, seed):
    module = load_design(random_bench(tmp_path / "c.bench", seed, inputs=3, flops=2, gates=20))
    plain, pins = StateSpace(module), StateSpace(with_pin_sites(module))
    cases = [((bool(state & 1), state > 1), word) for state in range(4) for word in plain.inputs]
    assert all(plain.step(*case) == pins.step(*case) for case in cases)
    merged = [pair for pair in classes_of(pins.netlist).items() if pair[0] != pair[1]]
    assert len(merged) > 10
    for pair in merged:
        first, second = (
            [pins.step(*case, net, f"stuck-at-{level}") for case in cases] for net, level in pair
        )
        assert first == second
