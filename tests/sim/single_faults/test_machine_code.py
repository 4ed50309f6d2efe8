"""The two helpers in machine code, against plain Python."""

import numpy as np
import pytest

from outvote.sim.engines.bitplanes import pack, unpack
from outvote.sim.single_faults import by_trial
from outvote.sim.single_faults.by_trial import ByTrial
from outvote.sim.single_faults.csv_lines import Texts, csv_lines


def test_lines_are_as_python_spells_them():
    random = np.random.default_rng(1)
    texts = ["", "a", "é\0", "caf\udce9", "x" * 3000]
    edges = [-1, 0, 2**63 - 1, *(10**power + near for power in range(1, 19) for near in (-1, 0, 1))]
    numbers, chosen = random.choice(edges, 9000), random.integers(-1, len(texts), 9000)
    found = b"".join(csv_lines([numbers, Texts(texts, chosen), chosen.astype(np.int32)]))
    expected = "".join(
        f"{number if number >= 0 else ''},{texts[place]},{place if place >= 0 else ''}\n"
        for number, place in zip(numbers.tolist(), chosen.tolist(), strict=True)
    )
    assert found == expected.encode(errors="surrogateescape")


@pytest.mark.parametrize("signals", [0, 1, 64, 131])
def test_chosen_trials_keep_their_states(signals):
    random = np.random.default_rng(signals)
    states, filler = (
        random.integers(0, 2, (signals, 1500), np.uint8),
        random.integers(0, 2, signals, np.uint8),
    )
    chosen = random.permutation(1500)[:700]
    found = unpack(ByTrial(pack(states)).planes(chosen, filler), 1024)
    assert np.array_equal(found, np.column_stack([states[:, chosen], *[filler] * 324]))


@pytest.mark.parametrize("hashes_collide", [False, True])
def test_twins_are_equal_in_every_signal_and_of_one_group(hashes_collide, monkeypatch):
    if hashes_collide:
        monkeypatch.setattr(by_trial, "_hashes", lambda states, groups: 0 * groups)
    random = np.random.default_rng(2)
    states = np.eye(131, dtype=np.uint8)[:, random.integers(131, size=1500)]
    trials, groups = np.arange(1, 1500), random.integers(2, size=1499)
    firsts = {}
    leaders = [
        firsts.setdefault((states[:, trial].tobytes(), group), trial)
        for trial, group in zip(trials, groups, strict=True)
    ]
    expected = [pair for pair in zip(trials, leaders, strict=True) if pair[0] != pair[1]]
    if hashes_collide:  # then all are compared with the first alone
        expected = [pair for pair in expected if pair[1] == trials[0]]
    assert expected and list(zip(*ByTrial(pack(states)).twins(trials, groups), strict=True)) == expected
