"""Whatever its layout, a table with one time column and a column for each channel."""

from pems.model.sections.stream import StreamSettings
from pems.readers.recording.layouts.labview import with_labview_time
from pems.readers.recording.layouts.long_rows import with_column_for_each_name
from pems.readers.recording.layouts.time_groups import with_groups_stacked
from pems.readers.recording.layouts.time_parts import with_time_joined
from pems.tables.table import Table


def reshaped(table: Table, stream: StreamSettings, timezone: str) -> Table:
    """A table that has that shape already comes back as it is."""
    table = with_labview_time(table)
    table = with_time_joined(table, stream)
    table = with_column_for_each_name(table, stream)
    return with_groups_stacked(table, stream, timezone)
