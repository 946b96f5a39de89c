"""A run's grade in one sentence."""

from typing import Any

_ADVICE = {"unreliable": "Do not rely on this run yet", "caution": "Use with care"}


def grade_sentence(summary: dict[str, Any]) -> str:
    grade = summary["grade"]
    if grade == "good":
        return "Every check passed."
    topics = [check["topic"] for check in summary["checks"] if check["grade"] == grade]
    topics = [topic if topic.startswith("PM") else topic.lower() for topic in topics]
    return f"{_ADVICE[grade]}: see {', '.join(topics) or 'the warnings'}."
