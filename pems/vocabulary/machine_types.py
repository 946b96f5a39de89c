"""Types of machine, as people write them."""

import re
from functools import cache, lru_cache

from pems.vocabulary.labels import folded

# Each type's names. A space stands for any gap or none. Where two names overlap, the longer
# one counts: a backhoe loader is a backhoe, and a crawler tractor is a bulldozer.
TYPES = {
    "backhoe": "back hoe(?:s? loader)?|(?:tractors? )?loaders? back hoe|tlb|baggerlader"
    "|tractopelle|retroexcavadora|挖掘装载机?|两头忙",
    "loader": "loader|skid steer(?: loader)?|loading shovel|radlader|chargeuse|cargadora?"
    "|装载机?|铲车",
    "excavator": "excavator|digger|track hoe|bagger|pelle(?:teuse)?|excavadora|挖掘机?|挖机|钩机",
    "bulldozer": "(?:bull )?dozer|(?:crawler|track type) tractor(?:s? dozer)?|planierraupe"
    "|bouteur|推土机",
    "forklift": "fork lift(?: truck)?|(?:fork|lift) truck|gabelstapler|stapler|montacargas|叉车",
    "telehandler": "tele handler|telescopic (?:handler|loader)|teleskoplader|伸缩臂叉装?车",
    "roller": "roller(?: compactor)?|compactor|walze|compacteur|压路机",
    "plate compactor": "plate compactor|vibrat(?:ing|ory) plate|tamper|rammer|平板夯|冲击夯",
    "grader": "(?:motor )?grader|niveleuse|motoniveladora|平地机",
    "paver": "paver|asphalt finisher|fertiger|摊铺机",
    "milling machine": "milling machine|(?:cold|road) planer|铣刨机",
    "scraper": "scraper|铲运机",
    "trencher": "trencher|挖沟机|开沟机",
    "drill rig": "drill(?:ing)? rig|piling rig|pile driver|旋挖钻机?|钻机|打?桩机|桩工机械",
    "crane": "(?:loader )?crane(?: truck)?|kran|grue|起重机|吊车",
    "aerial lift": "(?:aerial|boom|scissor) lift|(?:aerial|access) (?:work )?platform|mewp"
    "|高空作业(?:平台|车)",
    "dump truck": "(?:dump|haul|mining|off highway|off road) truck|articulated hauler"
    "|自卸车|矿用卡车|矿卡",
    "dumper": "dumper|翻斗车",
    "crusher": "crusher|crushing|破碎机",
    "mixer": "mixer|搅拌机",
    "sweeper": "sweeper|清扫车|扫地机",
    "terminal tractor": "(?:terminal|yard) (?:tractor|truck)|牵引车",
    "tractor": "tractor|traktor|tracteur|拖拉机",
    "harvester": "(?:combine )?harvester|combine|mähdrescher|moissonneuse|cosechadora"
    "|收割机|收获机",
    "sprayer": "sprayer|喷雾机|植保机",
    "mower": "(?:lawn )?mower|割草机",
    "skidder": "skidder|forwarder|feller buncher|集材机",
    "generator": "generator(?: set)?|gen set|generating set|stromerzeuger|groupe électrogène"
    "|generador|发电机组?",
    "pump": "pump|irrigation set|pumpe|pompe|水泵|排灌机械|泵",
    "compressor": "compressor|kompressor|compresseur|compresor|压缩机|空压机",
    "welder": "welder|welding (?:set|machine|generator)|电?焊机",
    "light tower": "light(?:ing)? (?:tower|plant)|signal board|照明灯?[塔车]|灯塔",
}
# "Electric" says of these what they make, and not what drives them.
MAKE_ELECTRICITY = ("generator", "welder", "light tower")

_GAP = r"[\W_]{0,3}"
_LONGEST_NAME = 200
# After these words comes what the machine carries or serves, and not what it is.
_REMARK = re.compile(r"\b(?:with|for|on|incl|including)\b|\bw/")
_NEGATION = re.compile(
    r"\b(?:non|not|except|excluding|excl|other than)\b(?![\W_]*road)|非(?!道)|除"
)


# Each name with its type, and the letters that it must begin with.
_NAMES = [
    (kind, name, re.split(r".[?*{]|\W", name)[0])
    for kind, names in TYPES.items()
    for name in re.split(r"\|(?![^(]*\))", names)
]


@cache
def _pattern(name: str) -> re.Pattern[str]:
    """Compiled only when needed, since all of them would slow the start of every command."""
    if re.search("[\u4e00-\u9fff]", name):
        return re.compile(name)
    return re.compile(rf"(?<![a-z])(?:mini|midi|micro|wheel)?{name.replace(' ', _GAP)}s?(?![a-z])")


@lru_cache(maxsize=65_536)
def kinds_named(text: str) -> tuple[str, ...]:
    """Every type that the text names, in the order of `TYPES`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_NAME])
    words = _REMARK.split(folded(spaced))[0]
    spans = [
        (found.start(), found.end(), kind)
        for kind, name, start in _NAMES
        if start in words
        for found in _pattern(name).finditer(words)
    ]
    kinds = (
        kind
        for start, end, kind in spans
        if not any(a <= start and end <= b and b - a > end - start for a, b, _ in spans)
    )
    return tuple(dict.fromkeys(kinds))


def kind_of_machine(text: str | None) -> str | None:
    """The type named anywhere in the text, such as 'excavator' for '20 t crawler excavator'."""
    return next(iter(kinds_named(text or "")), None)


def usual_type(text: str) -> str:
    """The one type that the text names, as 'loader' for '轮式装载机'; else the text, folded."""
    word, kinds = folded(text).rstrip(".。"), kinds_named(text)
    return kinds[0] if len(kinds) == 1 and not _NEGATION.search(word) else word


def is_type(text: str) -> bool:
    """Whether the text is the name of one type, with two more words at most."""
    return usual_type(text) in TYPES and len(text.split()) <= 3 and not re.search(r"[:：\d]", text)
