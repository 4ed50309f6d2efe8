"""An engine for systems whose replicas do not hear from each other: each distinct replica is simulated once."""
