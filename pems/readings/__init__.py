"""Whether a reading is a measurement. Arrays in and masks out, for field runs and the bench."""
