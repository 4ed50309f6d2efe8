"""Engines that run the saboteur-instrumented gates in another simulator, one trial in each bit of a wide signal."""
