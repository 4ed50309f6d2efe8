"""Reliability mathematics: named models, Markov chains, block diagrams and estimates from data."""

from .diagram import Diagram
from .discrete import DiscreteChain
from .errors import ModelError
from .export import to_dot, to_prism
from .markov import MarkovChain
from .models import MODELS, evaluate
from .models.file import load_model, parse_model
from .models.model import Model

__all__ = [
    "MODELS",
    "Diagram",
    "DiscreteChain",
    "MarkovChain",
    "Model",
    "ModelError",
    "evaluate",
    "load_model",
    "parse_model",
    "to_dot",
    "to_prism",
]
