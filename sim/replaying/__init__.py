"""One stored trial again, as a waveform and a story."""
