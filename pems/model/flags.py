"""The reasons why a second was changed or left out."""

from enum import IntFlag


class Flag(IntFlag):
    """Bit values are stored in Parquet runs: add new ones, never renumber."""

    MISSING = 1
    OUT_OF_RANGE = 2
    SPIKE = 4
    FROZEN = 8
    AMBIENT_AIR = 16
    WARMING_UP = 32
    ZEROING = 64
    LOW_FLOW = 128
    CALIBRATING = 256
    SENSOR_FAULT = 512
    INTERPOLATED = 1024
    ENGINE_OFF = 2048
    EXCLUDED = 4096
    CLIPPED = 8192  # kept, as the least that the truth can be
    NO_REPLY = 16384


FLAGS_BY_NAME = {name.lower(): flag for name, flag in Flag.__members__.items()}


def flag_text(bits: int) -> str:
    """As in `seconds.parquet`: 'spike|interpolated', or '' for none."""
    return "|".join(name for name, flag in FLAGS_BY_NAME.items() if bits & flag.value)
