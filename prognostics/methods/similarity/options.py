"""The settings of `similarity`."""

from dataclasses import dataclass
from typing import Literal

from prognostics.options import option


@dataclass(frozen=True)
class SimilarityOptions:
    distance: Literal["acceleration", "lag", "both"] | None = option(
        None,
        "How a past unit may differ and still be alike: in its pace, by a head start, or both. Learned if not given.",
    )
    smoother: Literal["kernel", "moving-average", "exponential", "relevance-vectors"] | None = option(
        None, "How a past unit's readings become a curve. If not given, the better of kernel and exponential."
    )
    width: float | None = option(
        None, "The smoother's width, in typical lives. Learned if not given.", low=1e-3, high=1
    )
    recency: float | None = option(
        None, "How far back readings count, in typical lives. Learned if not given.", low=0.01, high=100
    )
    sharpness: float | None = option(
        None, "How strongly the closest units outweigh the rest. Learned if not given.", low=0, high=1000
    )
    features: Literal["components", "index"] | None = option(
        None, "Compare the principal components too, or the health index alone. Learned if not given."
    )
    outlier_limit: float = option(1.25, "Ignore a RUL of more than this many longest lives.", low=0.1, high=5)
    unfailed: bool = option(True, "Also learn from well-worn units that have not failed, by estimating their lives.")
    library_size: int = option(300, "The most past units to compare with.", low=2, high=5000)
