"""Schemes in which every module always runs, and a voter decides."""

from functools import partial

from ...hdl.checks import check_odd
from ...hdl.nmr import MajorityFrame
from .scheme import Scheme
from .textbook import k_of_n


def simplex() -> Scheme:
    return Scheme(None, k_of_n("simplex", 1, 1))


def tmr() -> Scheme:
    return nmr(n=3)


def nmr(*, n: int = 5) -> Scheme:
    check_odd("n", n)
    return Scheme(partial(MajorityFrame, n=n), k_of_n("tmr" if n == 3 else "nmr", n // 2 + 1, n))
