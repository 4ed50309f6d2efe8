"""Systems, workloads, faults, engines and campaigns."""

from .experiment import CheckFailed
from .inject_campaign import inject
from .reconcile import Quantity
from .results import InjectResult, RunResult, SystemResult
from .run_campaign import run

__all__ = ["CheckFailed", "InjectResult", "Quantity", "RunResult", "SystemResult", "inject", "run"]
