"""Fault campaigns on an FPGA: the gateware, its serial protocol, and the host's side."""
