"""In-service evaluations. Start at `rules.py`; docs/in-service.md describes each rule."""
