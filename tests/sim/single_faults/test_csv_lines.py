"""Lines of CSV from machine code, against plain Python."""

import numpy as np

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
