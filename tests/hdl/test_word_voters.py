import itertools
import random
import statistics

import numpy as np
import pytest
from amaranth.sim import Simulator

from outvote.hdl import MajorityVoter, MedianVoter, PluralityVoter, StreamVoter, WordVoter
from outvote.netlist import load_design
from outvote.sim.workload.reference import Reference
from outvote.sim.workload.stimulus import make_workload


def every_case(voter, signed=False):
    """The voter's gates on every input, as dictionaries of port values."""
    module = load_design(voter)
    workload = make_workload(module, "exhaustive", None, 1)
    table, columns = np.hstack([workload.first, Reference(module, workload).outputs(0)]).astype(int), {}
    for port in module.inputs + module.outputs:
        weights = 1 << np.arange(len(port.nets))
        weights[-1] *= -1 if signed and port.name.startswith(("inputs", "voted")) else 1
        columns[port.name], table = (table[:, : len(weights)] @ weights).tolist(), table[:, len(weights) :]
    for row in zip(*columns.values(), strict=True):
        case = dict(zip(columns, row, strict=True))
        yield [case[f"inputs__{i}"] for i in range(len(voter.inputs))], case


def best_groups(numbers, enabled, k, delta):
    """By brute force over all subsets: the largest groups, lowest first."""
    present = [i for i in range(len(numbers)) if enabled >> i & 1]
    for size in range(len(present), k - 1, -1):
        groups = [[(numbers[i], i) for i in group] for group in itertools.combinations(present, size)]
        if close := sorted(sorted(g) for g in groups if max(g)[0] - min(g)[0] < delta):
            return close
    return []


def check(case, group, voted):
    assert case["found"] == bool(group)
    assert case["dissent"] == case["enabled"] & ~sum(1 << i for _, i in group)
    assert not group or case["voted"] == voted


@pytest.mark.parametrize(
    ("width", "n", "k"), [(3, 3, 2), (2, 4, 2), (2, 5, 2), (2, 4, 3), (2, 2, 2), (2, 3, 1)]
)
def test_word_voter_on_every_input(width, n, k):
    for words, case in every_case(WordVoter(width=width, n=n, k=k)):
        groups = best_groups(words, case["enabled"], k, 1)
        group = groups[0] if len(groups) == 1 else []
        check(case, group, group and group[0][0])


@pytest.mark.parametrize(
    ("width", "n", "k", "delta", "signed", "pick"),
    [
        (3, 3, 2, 3, False, "median"),
        (3, 3, 2, 2, True, "any"),
        (2, 4, 2, 2, True, "median"),
        (2, 5, 3, 3, False, "median"),
    ],
)
def test_plurality_voter_on_every_input(width, n, k, delta, signed, pick):
    voter = PluralityVoter(width=width, n=n, k=k, delta=delta, signed=signed, pick=pick)
    for numbers, case in every_case(voter, signed):
        group = next(iter(best_groups(numbers, case["enabled"], k, delta)), [])
        check(case, group, group and (group[0] if pick == "any" else statistics.median_low(group))[0])


@pytest.mark.parametrize(("width", "n", "signed"), [(3, 3, False), (2, 5, True), (2, 1, False)])
def test_median_voter_on_every_input(width, n, signed):
    for numbers, case in every_case(MedianVoter(width=width, n=n, signed=signed), signed):
        assert case["voted"] == statistics.median(numbers)


def simulate(design, *benches):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    simulator.add_testbench(benches[0])
    for bench in benches[1:]:
        simulator.add_testbench(bench, background=True)
    simulator.run()


@pytest.mark.parametrize(
    ("voter", "hundredths", "voted"),
    [
        (
            lambda: PluralityVoter(width=10, n=5, k=2, delta=10, registered=True),
            (110, 111, 132, 149, 300),
            110,
        ),
        (lambda: PluralityVoter(width=10, n=3, k=2, delta=10, registered=True), (110, 120, 129), 120),
        (lambda: MedianVoter(width=10, registered=True), (7, 900, 3), 7),
        (lambda: WordVoter(width=10, registered=True), (7, 9, 9), 9),
        (lambda: MajorityVoter(width=10, registered=True), (1, 3, 6), 3),
    ],
)
def test_registered_voters_and_the_plurality_example(voter, hundredths, voted):
    voter = voter()

    async def bench(ctx):
        for port, value in zip(voter.inputs, hundredths, strict=True):
            ctx.set(port, value)
        assert ctx.get(voter.voted) == 0
        await ctx.tick()
        assert ctx.get(voter.voted) == voted
        if len(hundredths) == 5:
            assert (ctx.get(voter.found), ctx.get(voter.dissent)) == (1, 0b11100)

    simulate(voter, bench)


def stream_results(results, delays, count):
    voter, received = StreamVoter(width=8, timeout=6), []

    def module(index):
        async def produce(ctx):
            source = voter.inputs[index]
            for result, delay in zip(results[index], delays[index], strict=False):
                for _ in range(delay):
                    await ctx.tick()
                ctx.set(source.payload, result)
                ctx.set(source.valid, 1)
                await ctx.tick().until(source.ready)
                ctx.set(source.valid, 0)

        return produce

    async def consume(ctx):
        pauses = random.Random(1)
        for _ in range(40 * count):
            ctx.set(voter.o.ready, ready := pauses.random() < 0.6)
            *_, valid, payload, found, dissent, silent = await ctx.tick().sample(
                voter.o.valid, voter.o.payload, voter.found, voter.dissent, voter.silent
            )
            if valid and ready:
                received.append((payload if found else None, dissent, silent))

    simulate(voter, consume, *map(module, range(3)))
    return received


def test_stream_voter_waits_for_comparable_results():
    rng, words = random.Random(2), list(range(30))
    delays = [[rng.randrange(5) for _ in words] for _ in range(3)]
    results = [
        words,
        [99 if word in (4, 8) else word for word in words],
        [98 if word == 8 else word for word in words],
    ]
    expected = [(word, 0, 0) for word in words]
    expected[4], expected[8] = (4, 0b010, 0), (None, 0b111, 0)
    assert stream_results(results, delays, 30) == expected


def test_stream_voter_times_out_and_lets_a_late_module_catch_up():
    words = list(range(20))
    received = stream_results([words] * 3, [[4] * 20, [4] * 20, [0, 0, 30] + [0] * 17], 20)
    assert [(word, dissent) for word, dissent, _ in received] == [(word, 0) for word in words]
    assert [received[n][2] for n in (1, 2, 19)] == [0, 0b100, 0]
    dead = stream_results([words * 2, [], words * 2], [[1] * 40] * 3, 40)
    assert dead == [(word, 0, 0b010) for word in words * 2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: WordVoter(width=4, n=3, k=4), "at most n = 3, not 4"),
        (lambda: PluralityVoter(width=4, delta=-1), "delta must be at least 1, not -1"),
        (lambda: PluralityVoter(width=4, delta=1, pick="mean"), "not 'mean'"),
        (lambda: MedianVoter(width=4, n=2), "not 2"),
        (lambda: StreamVoter(width=4, timeout=-3), "not -3"),
    ],
)
def test_impossible_parameters_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
