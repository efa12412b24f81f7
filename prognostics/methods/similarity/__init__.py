"""`similarity`: trajectory-similarity-based prediction (Wang, 2010)."""

from prognostics.methods.contract import Method
from prognostics.methods.similarity.fitting import fit
from prognostics.methods.similarity.options import SimilarityOptions

__all__ = ["METHOD", "SimilarityOptions"]

METHOD = Method(
    "similarity",
    "Finds the past units whose readings looked most like this one's, and asks how long they lasted from there.",
    SimilarityOptions,
    fit,
    1.5,
)
