"""Ports that belong to the redundancy of a design itself: its status and alarms, and its copies of a port."""
