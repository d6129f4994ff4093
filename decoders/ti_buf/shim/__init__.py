"""Run sigrok decoders of API version 3 without libsigrokdecode, on Python 3.4 or later."""

from .api import OUTPUT_ANN, OUTPUT_BINARY, OUTPUT_META, OUTPUT_PYTHON
from .loader import LoadError, load
from .stack import Layer, Output, run

__all__ = [
    "OUTPUT_ANN",
    "OUTPUT_BINARY",
    "OUTPUT_META",
    "OUTPUT_PYTHON",
    "Layer",
    "LoadError",
    "Output",
    "load",
    "run",
]
