"""Strike a triplicated counter from a cocotb testbench.

Run: python strike_counter.py [icarus|verilator]
"""

import sys
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock

from outvote.sim.testbench import CocotbInjector, run_cocotb, write_sabotaged

SABOTAGED = "counter_sabotaged.v"


async def start(dut: Any) -> CocotbInjector:
    Clock(dut.clk, 10, "ns").start(start_high=False)
    dut.enable.value = 1
    await reset(dut)
    return CocotbInjector(dut, SABOTAGED)


async def reset(dut: Any) -> None:
    dut.rst.value = 1
    await dut.clk.rising_edge
    await dut.clk.falling_edge
    dut.rst.value = 0


async def outcome_of_counting(dut: Any, cycles: int) -> str:
    """Watch the counter count up from 0."""
    wrong = flagged = False
    for cycle in range(1, cycles + 1):
        await dut.clk.falling_edge
        wrong |= dut.count.value != cycle % 16
        flagged |= dut.dissent.value != 0
    return "silent" if wrong else "corrected" if flagged else "masked"


@cocotb.test()
async def one_replica_is_outvoted_and_two_win(dut: Any) -> None:
    faults = await start(dut)
    await faults.stick("replica0.count[1]", 0)
    faults.log.judge(await outcome_of_counting(dut, 8))

    await reset(dut)
    await faults.upset("replica1.count[1]")  # while replica 0 is still stuck
    faults.log.judge(await outcome_of_counting(dut, 8))

    await faults.release()
    await reset(dut)
    await faults.pulse("replica2.enable", cycles=2)
    faults.log.judge(await outcome_of_counting(dut, 8))

    print(faults.log)
    assert [strike.outcome for strike in faults.log] == ["corrected", "silent", "corrected"]


@cocotb.test()
async def transients_in_the_voter(dut: Any) -> None:
    faults = await start(dut)
    faults.start_strikes(rate=0.1, kind="set", sites=faults.sites(region="voter"), seed=1)
    for cycle in range(1, 2000):
        before = len(faults.log)
        await dut.clk.falling_edge
        if len(faults.log) > before:
            faults.log.judge("silent" if dut.count.value != cycle % 16 else "masked")
    share = faults.log.share("silent")
    print(
        f"{len(faults.log)} transients; {share.measured:.3f} got through ({share.low:.3f} to {share.high:.3f})"
    )


if __name__ == "__main__":
    write_sabotaged(Path(__file__).with_name("counter.v"), SABOTAGED, scheme="tmr")
    print(run_cocotb(SABOTAGED, __file__, simulator=sys.argv[1] if len(sys.argv) > 1 else None))
