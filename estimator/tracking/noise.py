"""What a filter learns of its observations' noise from its own surprises."""

LEAST_NOISE = 0.001  # share of the value
FIRST_BATCH_SIGMA = 0.025  # share of the clean value
CLIP = 4.0  # sigmas

_MEMORY = 200  # observations
_MOST_PERSISTENCE = 0.75
_MOST_SQUARE, _MEAN_SQUARE = 6.0, 0.97  # a squared score is cut off, which lowers its mean for normal noise


class Noise:
    __slots__ = ("_count", "_persistence", "_score", "batch_sigma", "factor", "inflation", "wild_share")

    def __init__(self, factor: float) -> None:
        self.factor = factor  # on the variance that the gauge states
        self.batch_sigma = FIRST_BATCH_SIGMA
        self.wild_share = 0.0  # of observations that stood far out and were not the start of a step
        self._persistence, self._count, self._score = 0.2, 4, 0.0
        self.inflation = 1.5  # errors that persist from hour to hour average out more slowly

    def learn(self, score: float, own: float, common: float, stated: float) -> None:
        """`own` and `common` are the shares of the surprise's variance that are the hour's and its batch's."""
        if self._count < _MEMORY:
            self._count += 1
        self.wild_share *= 1 - 1 / _MEMORY
        square, pace = score * score, own / self._count
        excess = (square if square < _MOST_SQUARE else _MOST_SQUARE) - _MEAN_SQUARE
        self.factor = max(self.factor * (1 + pace * excess), (LEAST_NOISE / stated) ** 2)
        if common > own:
            self.batch_sigma *= 1 + common / self._count * excess
        if square < CLIP * CLIP:
            product = score * self._score
            self._persistence += pace * (product / max(abs(product) / 3, 1.0) - self._persistence)
            persistence = min(self._persistence, _MOST_PERSISTENCE)
            self.inflation = (1 + persistence) / (1 - persistence) if persistence > 0 else 1.0
        self._score = score

    def count_wild(self) -> None:
        self.wild_share += 1 / max(self._count, _MEMORY / 4)
