"""The relations of Tovazhnyanskyy, Demirskyy and Khavin (2012), numbered as in their paper."""

import math

PLATE_FACTOR = 4.0
TUBE_FACTOR = 2.0
# By (2) to (4) the growth rate goes as velocity to the power −2.2 + 1.
GROWTH_VELOCITY_EXPONENT = -1.2


def fouled_k(k_clean: float, rf: float) -> float:
    """K_t = K_cl · exp(−R_f · K_cl), in W/(m² K), with R_f in m² K/W. Relation (1), the paper's design method."""
    return k_clean * math.exp(-rf * k_clean)


def thermal_limit(k_clean: float, margin: float = 0.1) -> float:
    """Largest R_f, in m² K/W, that a share `margin` of spare area makes up for: margin / K_cl. Relation (5)."""
    return margin / k_clean


def hydraulic_limit(diameter: float, conductivity: float = 1.0, factor: float = PLATE_FACTOR) -> float:
    """R_f, in m² K/W, at which the deposit takes a tenth of the channel: 0.1 d_e / (factor · λ_f). Relation (7).

    `diameter` is in m and the deposit's `conductivity` in W/(m K). The factor is 4 for plates and 2 for tubes.
    """
    return 0.1 * diameter / (factor * conductivity)


def fouling_resistance(k: float, k_clean: float) -> float:
    """R_f = 1/K − 1/K_cl, in m² K/W. Relation (8), which the paper prints with its terms swapped."""
    return 1 / k - 1 / k_clean


def deposit_thickness(rf: float, conductivity: float = 1.0) -> float:
    """δ_f = R_f · λ_f, in m. Relation (8)."""
    return rf * conductivity
