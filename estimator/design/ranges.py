"""A calculation refuses what its source does not cover."""


class OutOfRangeError(ValueError):
    """Input outside the range for which a relation is stated. The message names the range."""


def require(name: str, value: float, limits: tuple[float, float], unit: str = "", scale: float = 1.0) -> None:
    """Refuse a `value` outside `limits`. The message gives both in `unit`, which is `scale` SI units."""
    low, high = limits
    if not low <= value <= high:
        unit = f" {unit}".rstrip()
        raise OutOfRangeError(
            f"{name} is {value / scale:.5g}{unit}; the range is {low / scale:g} to {high / scale:g}{unit}"
        )
