"""The one table of headers and words that are understood. Earlier headers are preferred.

Case, spaces, punctuation, subscripts and full-width forms do not matter.
"""

from pems.model.flags import FLAGS_BY_NAME, Flag
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.vocabulary.labels import key


def _gas(*names: str) -> str:
    forms = ["{}", "{} concentration", "{} conc", "conc {}", "{} mass", "{} mass rate", "{} rate"]
    forms += ["{} mass flow", "{} emission rate", "{}浓度", "{}含量", "{}排放速率", "{}排放率"]
    return "|".join(form.format(name) for form in forms for name in names)


# By the stem of a channel's name; the unit then chooses, as between co2_pct and co2_g_per_s.
# `boost` is manifold pressure above the atmosphere's.
HEADERS = {
    "time": "time|timestamp|datetime|date and time|date/time|device time|local time|time utc|"
    "utc time|utc|time of day|unix time|epoch|sample time|stime|elapsed time|elapsed|test time|"
    "relative time|seconds|millis|t|zeit|uhrzeit|gps time|时间|日期时间|采样时间|采集时间|测试时间|"
    "记录时间|时间戳|时刻",
    "date": "date|test date|datum|日期|测试日期|采样日期",
    "mode": "mode|operating mode|activity|工况|模式|作业模式|作业工况",
    "status": "status|analyser status|analyzer status|gas measurement active|状态|仪器状态",
    "co2": _gas("co2", "carbon dioxide", "二氧化碳"),
    "co": _gas("co", "carbon monoxide", "一氧化碳"),
    "hc": _gas("hc", "thc", "hydrocarbons", "碳氢", "碳氢化合物", "总碳氢"),
    "no": _gas("no", "nitric oxide", "一氧化氮"),
    "no2": _gas("no2", "nitrogen dioxide", "二氧化氮"),
    "nox": _gas("nox", "氮氧化物") + "|tailpipe nox|aftertreatment 1 outlet nox 1|"
    "aftertreatment 1 outlet nox|scr下游nox传感器输出值",
    "o2": _gas("o2", "oxygen", "氧气", "氧") + "|aftertreatment 1 outlet percent oxygen 1|"
    "aftertreatment 1 outlet o2",
    "pm": _gas("pm", "pm2.5", "颗粒物"),
    "rpm": "rpm|engine speed|engine rpm|sensed rpm|revolution|engine revs|drehzahl|motordrehzahl|"
    "发动机转速|转速|speed|n",
    "map": "map|manifold absolute pressure|intake manifold absolute pressure|sensed map|"
    "engine intake manifold 1 absolute pressure|intake manifold pressure|manifold pressure|"
    "intake pressure|进气歧管绝对压力|进气绝对压力|歧管绝对压力|进气歧管压力|进气压力|歧管压力",
    "boost": "boost|boost pressure|turbo boost|engine intake manifold 1 pressure|"
    "engine turbocharger boost pressure|turbo boost & vacuum gauge|增压压力",
    "intake_temp": "intake temp|intake manifold temp|engine intake manifold 1 temp|manifold temp|"
    "manifold air temp|intake air temp|iat|air intake temp|inlet air temp|charge air temp|"
    "sensed temp|进气歧管温度|进气温度|temp",
    "exhaust_temp": "exhaust temp|exhaust gas temp|egt|engine exhaust temp|exh temp|"
    "engine exhaust gas temp|exhaust temp in the efm|排气温度|尾气温度|排温",
    "torque": "torque|engine torque|发动机扭矩|扭矩|转矩",
    "power": "power|engine power|发动机功率|功率",
    "speed": "speed|vehicle speed|ground speed|wheel-based vehicle speed|velocity|gps speed|"
    "speed (obd)|speed (gps)|车速|行驶速度|速度",
    "barometric": "barometric|barometric pressure|baro|ambient pressure|atmospheric pressure|"
    "amb press|absolute barometric pressure|barometric pressure (from vehicle)|大气压力|大气压|"
    "环境压力",
    "exhaust_flow": "exhaust flow|exhaust flow rate|exhaust mass flow|exhaust mass flow rate|"
    "exhaust volume flow|exh flow rate|exh flow|aftertreatment 1 exhaust gas mass flow rate|"
    "aftertreatment 1 exhaust gas mass flow|排气流量|排气质量流量|尾气流量",
    "air": "air|intake air|air flow|intake air flow|engine intake air flow|maf|mass air flow|"
    "mass air flow rate|air flow rate from mass air flow sensor|maf air flow rate|"
    "engine intake air mass flow rate|进气量|进气流量|空气流量",
    "fuel": "fuel|fuel rate|fuel flow|engine fuel rate|engine fuel flow|fuel flow rate|"
    "fuel flow rate/hour|fuel consumption|发动机燃料流量|燃油流量|燃油消耗量|瞬时油耗|油耗",
}
# These say too little unless a unit that fits stands beside them.
NEED_A_UNIT = ("speed", "n", "速度")

_MODE_WORDS = {
    Mode.IDLE: "idling|怠速",
    Mode.MOVING: "move|travel|travelling|traveling|行走|行驶|移动",
    Mode.WORKING: "work|作业|工作",
    Mode.EXCLUDE: "excluded|排除|剔除",
    Mode.AUTO: "automatic|自动",
}
_STATUS_WORDS = {
    Flag.ZEROING: "zero|autozero|purge|purging|调零|校零|调零中|反吹",
    Flag.WARMING_UP: "warmup|warming|预热|预热中",
    Flag.CALIBRATING: "cal|calibration|span|spanning|校准|标定|校准中",
    Flag.LOW_FLOW: "no flow|standby|低流量|流量低|待机",
    Flag.SENSOR_FAULT: "fault|error|err|故障|错误",
    Flag(0): "|ok|normal|ready|measure|measuring|sampling|running|valid|0|正常|测量|测量中",
}

MODES = {key(word): mode for mode, words in _MODE_WORDS.items() for word in words.split("|")}
MODES |= MARKS_BY_LABEL
STATUSES = {key(word): flag for flag, words in _STATUS_WORDS.items() for word in words.split("|")}
STATUSES |= {key(name): flag for name, flag in FLAGS_BY_NAME.items()}
