"""Which East Asian or Cyrillic code page some bytes are in, by how well they fit its language."""

import re
from collections.abc import Callable
from functools import cache

from pems.vocabulary.aliases import HEADERS

_ENOUGH = 0.6  # of the bytes above ASCII
_MOST_RUNS = 2000
_SIGNS = "℃℉°³²μµ×·№（）［］【】，：；％／、。　～－"
# Korean bytes are all valid Chinese too, so only the syllables in common use count in full.
_COMMON_SYLLABLES = frozenset(
    "가각간감값강같개거건검것게격결경계고공과관교구국굴규균그근금급기길김나날남내냉너년농높누는능니다단"
    "당대더데도동되된두드들등디따때또라락량러럭레력련령로록료류률르른를름리린림립마만말매머먼메면명모목"
    "무문물미및바박반발방배버번범법변별보본부분불브비사산삭삼상새색생서석선설성세센소속수순스습승시식신"
    "실심쓰아안않알압액야약양어업없었에엔여역연열염영예오온완외요용우운울원월위유율으은을음의이인일임입"
    "있자작장재저적전절점정제조종좌주준중지진질짜차착참창채처천체초총최추축출측치크타탄태터테토통트특파"
    "판평포표품프플필하학한할함합항해행험현형호화확환활황회효후휴흡희"
)


def _everyday(character: str, page: str, first: int, last: int) -> int:
    """Its lead byte, if that is among those of the code page's common characters; else 0."""
    code = character.encode(page, "ignore")
    return code[0] if len(code) == 2 and first <= code[0] <= last else 0


def _chinese(run: str) -> float:
    """Characters beyond lead byte C8 are no Korean syllables, and so count for more."""
    leads = (_everyday(character, "gb2312", 0xB0, 0xF7) for character in run)
    return sum(2 * (0.65 if n > 0xD7 else 1.2 if n > 0xC8 else 0.85) for n in leads if n)


def _korean(run: str) -> float:
    syllables = (c for c in run if _everyday(c, "euc_kr", 0xB0, 0xC8))
    return sum(2 * (1.1 if c in _COMMON_SYLLABLES else 0.4) for c in syllables)


def _japanese(run: str) -> float:
    """One character alone is likelier a Western quote mark with the letter after it."""
    wide = sum(2.2 for c in run if "ぁ" <= c <= "ー" or _everyday(c, "cp932", 0x88, 0x98))
    narrow = sum(0.5 for c in run if "ｦ" <= c <= "ﾟ")
    return (wide + narrow) * (len(run) > 1 or run in "年月日時分秒")


def _cyrillic(run: str) -> float:
    """Whole words in small letters, with vowels. Other code pages give a jumble of cases."""
    if not re.fullmatch("[А-яЁёІіЇїЄє]+", run):
        return 0
    vowels = len(re.findall("(?i)[аеёиоуыэюяії]", run)) / len(run)
    if len(run) < 4:
        return 0.75 * len(run) * (len(run) > 1 or run in "вксиуочглмС")
    plain = run[1:].islower() or (run.isupper() and 0.3 <= vowels <= 0.6)
    return len(run) * (
        0 if not plain or not 0.2 <= vowels <= 0.7 else 0.8 if run.isupper() else 1.1
    )


_PAGES: dict[str, tuple[str, Callable[[str], float]]] = {
    "GB18030": ("gb18030", _chinese),
    "EUC-KR": ("cp949", _korean),
    "Shift JIS": ("cp932", _japanese),
    "EUC-JP": ("euc_jp", lambda run: 0.8 * _japanese(run)),
    "Windows-1251": ("cp1251", _cyrillic),
    "DOS 866": ("cp866", lambda run: 0.7 * _cyrillic(run)),
    "KOI8-R": ("koi8_r", lambda run: 0.7 * _cyrillic(run)),
}


@cache
def _known_words() -> frozenset[str]:
    words = re.findall(r"[^\x00-\x7f]{2,}", " ".join(HEADERS.values()))
    return frozenset(words)


def likeliest_page(sample: bytes) -> tuple[str, str] | None:
    """The code page's name and Python's name for it. None leaves it to be Western."""
    lines = [line for line in dict.fromkeys(sample.split(b"\n")) if not line.isascii()]
    sample = b"\n".join(lines[:_MOST_RUNS])[: 20 * _MOST_RUNS]
    high = len(re.findall(rb"[\x80-\xff]", sample))
    scores = {name: _score(sample, *page) / max(high, 1) for name, page in _PAGES.items()}
    best = max(scores, key=lambda name: scores[name])
    return (best, _PAGES[best][0]) if scores[best] > _ENOUGH else None


def _score(sample: bytes, codec: str, likeness: Callable[[str], float]) -> float:
    text, width = sample.decode(codec, "replace"), 1 + (codec not in ("cp1251", "cp866", "koi8_r"))
    total = -2.0 * text.count("\ufffd")
    runs = list(re.finditer(f"[^\\x00-\\x7f{_SIGNS}\ufffd]+", text))
    for run in runs:
        before, after = text[run.start() - 1 : run.start()], text[run.end() : run.end() + 1]
        latin = [c.isascii() and c.isalpha() for c in (before, after) if c]
        # An accented letter stands within a word. Only wide scripts run on into Latin ones.
        if (
            any(latin)
            if width == 1
            else (before + after).islower() and all(latin) and len(run[0]) == 1
        ):
            continue
        total += likeness(run[0]) + width * len(run[0]) * (run[0].lower() in _known_words())
    # A degree sign is the same in Western text, so alone it shows nothing.
    signs = sum(map(text.count, _SIGNS)) if total > 0 or width == 2 else 0
    return total + width * signs + text.count("℃")
