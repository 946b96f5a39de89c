"""Types of machine, as people write them."""

import re

from pems.vocabulary.labels import folded

# Each type's other names. Order matters: a backhoe loader is a backhoe.
TYPES = {
    "backhoe": r"back[\W_]?hoe(?:[\W_]?loader)?|挖掘装载机?|两头忙",
    "loader": r"loader|skid[\W_]?steer|装载机?|铲车",
    "excavator": r"excavator|digger|挖掘机?|挖机",
    "bulldozer": r"(?:bull)?dozer|推土机",
    "forklift": r"fork[\W_]?lift|叉车",
    "roller": r"roller|压路机",
    "grader": r"grader|平地机",
    "paver": r"paver|摊铺机",
    "crane": r"crane|起重机",
    "tractor": r"tractor|拖拉机",
}


def usual_type(text: str) -> str:
    """The type that the whole text names, such as 'loader' for '装载机'; else the text, folded."""
    word = folded(text).rstrip(".。")
    return next((t for t, names in TYPES.items() if re.fullmatch(f"(?:{names})s?", word)), word)


def kind_of_machine(text: str | None) -> str | None:
    """The type named anywhere in the text, such as 'excavator' for '20 t crawler excavator'."""
    return next((t for t, names in TYPES.items() if re.search(names, folded(text or ""))), None)
