"""The cocotb test that plays scripts. It runs inside the simulator, so it imports nothing of outvote.

Each line of standard input is a job. Its answer is one line of standard output, after the job's mark.
"""

import json
import os
import sys
from functools import cache
from typing import Any

import cocotb
from cocotb.triggers import Timer


@cocotb.test()
async def play_scripts(dut: Any) -> None:
    variable = cache(lambda number: getattr(dut, f"v{number}"))
    step, stale = 0, set[int]()
    await Timer(1, "step")
    for line in sys.stdin:
        job, read = json.loads(line), []
        script = [dict(writes) for writes in job["script"]]
        script[0] = dict.fromkeys([*stale, *job["state"]], 0) | script[0]
        stale = {number for writes in job["script"] for number, _ in writes}
        for writes in script:
            for number, value in writes.items():
                variable(number).value = value
            dut.step.value = step = 1 - step
            await Timer(1, "step")
            read.append([int(variable(number).value) for number in job["watches"]])  # refuses x and z
        read.append([int(variable(number).value) for number in job["state"]])
        with os.fdopen(os.dup(1), "w") as answers:
            answers.write(f"\n{job['mark']}{json.dumps(read)}\n")
