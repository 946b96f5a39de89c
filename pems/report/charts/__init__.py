"""A run's small charts, described once and drawn in two ways.

The report draws them as SVG, because matplotlib would take longer than reading and analysing the
whole run. `Result.figure` draws them with matplotlib, for users to change and save.
"""
