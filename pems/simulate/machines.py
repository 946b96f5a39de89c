"""The eight excavators of the field paper's Table 1 (Ma, Zhang et al., 2019).

Only the engine data are the paper's. Aspiration is our reading of the engine model.
"""

from dataclasses import dataclass

from pems.model.stages import Standard


@dataclass(frozen=True)
class Excavator:
    model: str
    year: int
    rated_power_kw: float
    rated_rpm: float
    compression_ratio: float
    displacement_l: float
    standard: Standard
    turbocharged: bool = True
    breaker: bool = False


EXCAVATORS = {
    1: Excavator("Hitachi ZX210K-8", 2009, 122, 2000, 17.4, 5.193, "china-1", breaker=True),
    2: Excavator("Doosan DH225LC-7", 2010, 115, 1950, 18, 8.071, "china-1"),
    3: Excavator("Kobelco SK260LC", 2008, 137, 2100, 18, 5.123, "china-2"),
    4: Excavator("Takeuchi TB150-C", 2010, 27.3, 2200, 18, 2.19, "china-2", turbocharged=False),
    5: Excavator("Hyundai R60-7", 2011, 53.1, 2400, 18, 3.054, "china-2", False, breaker=True),
    6: Excavator("Kobelco 260LC", 2011, 137, 2100, 18, 5.123, "china-2"),
    7: Excavator("Komatsu PC360-7", 2011, 190, 1900, 18, 8.27, "china-2"),
    8: Excavator("Hyundai 275LC-9T", 2012, 186, 1900, 18, 8.3, "china-2"),
}
