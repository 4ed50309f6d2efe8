import ctypes
import gc
import weakref

from outvote.sim.engines.lanes.native import Native, machine_code

TWICE = "define i64 @twice(i64 %n) {\n %sum = add i64 %n, %n\n ret i64 %sum\n}"


def test_a_function_keeps_its_code_loaded():
    """Of two threads that fill a cache at once, one gets a function that nothing else holds."""
    native = Native([machine_code(TWICE, lambda: TWICE, optimise=False)])
    twice, loaded = native.function("twice", ctypes.c_int64, ctypes.c_int64), weakref.ref(native)
    del native
    gc.collect()
    assert loaded() is not None
    assert twice(21) == 42
