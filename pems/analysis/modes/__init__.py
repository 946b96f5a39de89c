"""Idle, moving and working: from corrected marks, or else by the rule in docs/modes.md."""
