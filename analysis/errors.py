"""The error for numbers and models that make no sense."""


class ModelError(ValueError):
    """A parameter or model that cannot be used. The message names it."""
