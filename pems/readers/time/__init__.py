"""Time columns: `stamps` parses, `clocks` lists what they can mean, and `dating` chooses."""
