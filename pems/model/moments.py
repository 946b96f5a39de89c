"""Unix seconds as dates and times."""

from datetime import UTC, datetime, timedelta, tzinfo

DATED_FROM_S = 366 * 86_400  # a recorder without a clock counts from 1970


def moment(unix_s: float, zone: tzinfo = UTC) -> datetime:
    """Elapsed time can fall just before 1970, where Windows has no `fromtimestamp`."""
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(unix_s))).astimezone(zone)
