"""Idle, moving and working: from marks, or else by the rule in docs/modes.md."""
