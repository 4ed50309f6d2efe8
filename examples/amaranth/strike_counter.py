"""Measure the coverage of a parity check from an Amaranth testbench, and put it into a reliability model.

Run: python strike_counter.py
"""

import random
from typing import Any

from amaranth.sim import Simulator

from outvote.analysis import evaluate
from outvote.hdl.examples import Counter
from outvote.sim.testbench import AmaranthInjector

faults = AmaranthInjector(Counter(width=4), scheme="standby:spares=1,detect=parity", sites="replica0.*")
dut, choose = faults.dut, random.Random(1)


async def testbench(ctx: Any) -> None:
    ctx.set(dut.enable, 1)
    faults.stick(ctx, choose.choice(faults.sites()), choose.randrange(2))
    wrong = flagged = False
    for cycle in range(20):
        wrong |= ctx.get(dut.valid) and ctx.get(dut.count) != cycle % 16
        flagged |= ctx.get(dut.dissent) != 0
        await ctx.tick()
    faults.log.judge("silent" if wrong else "corrected" if flagged else "masked")


simulator = Simulator(dut)
simulator.add_clock(1e-8)
faults.attach(simulator)
simulator.add_testbench(testbench)
for trial in range(100):
    if trial:
        simulator.reset()
    simulator.run()

print(*faults.log[:3], faults.log.outcomes, sep="\n")
coverage = faults.log.share("corrected", "masked")
print(f"coverage {coverage.measured:.2f} ({coverage.low:.2f} to {coverage.high:.2f})")
best, worst = (
    evaluate("backup-coverage", n=2, c=c, lambda_=1e-4, t=1000)["unreliability"]
    for c in (coverage.high, coverage.low)
)
print(f"unreliability after 1000 h at 1e-4/h: {best:.4f} to {worst:.4f}")
