"""The `lanes` engine: one trial in each bit of the host's vector registers."""
