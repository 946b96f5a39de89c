"""The one table of headers and words that are understood. Earlier headers are preferred.

Case, spaces, punctuation, subscripts and full-width forms do not matter.
"""

import re

from pems.model.flags import FLAGS_BY_NAME, Flag
from pems.model.modes import MARKS_BY_LABEL, Mode
from pems.vocabulary.labels import key


def _gas(*names: str) -> str:
    forms = ["{}", "{} concentration", "{} conc", "conc {}", "{} mass", "{} mass rate", "{} rate"]
    forms += ["{} mass flow", "{} emission rate", "{}浓度", "{}含量", "{}排放速率", "{}排放率"]
    forms += ["{}濃度", "{} 농도", "концентрация {}", "{} mass concentration"]
    return "|".join(form.format(name) for form in forms for name in names)


# By the stem of a channel's name; the unit then chooses, as between co2_pct and co2_g_per_s.
# `boost` is manifold pressure above the atmosphere's.
HEADERS = {
    "time": "time|timestamp|datetime|date and time|date/time|device time|local time|time utc|"
    "utc time|utc|time of day|unix time|epoch|sample time|stime|elapsed time|elapsed|test time|"
    "relative time|seconds|millis|t|zeit|uhrzeit|gps time|时间|日期时间|采样时间|采集时间|测试时间|"
    "记录时间|时间戳|时刻|timestamps|hhmmss|time hhmmss|時刻|時間|日時|経過時間|시간|시각|"
    "일시|время|дата и время|측정시간|測定時刻|temps|tiempo",
    "date": "date|test date|datum|日期|测试日期|采样日期|yyyymmdd|yymmdd|ddmmyy|mmddyy|日付|年月日|"
    "날짜|일자|дата",
    "mode": "mode|operating mode|activity|工况|模式|作业模式|作业工况",
    "status": "status|analyser status|analyzer status|gas measurement active|状态|仪器状态|"
    "gas path|sample path|sample status|analyser mode|analyzer mode|analyser state|analyzer state|"
    "instrument status|measurement status|气路|状態|상태|статус|состояние",
    "co2": _gas("co2", "carbon dioxide", "二氧化碳", "二酸化炭素", "이산화탄소"),
    "co": _gas("co", "carbon monoxide", "一氧化碳", "一酸化炭素", "일산화탄소"),
    "hc": _gas("hc", "thc", "hydrocarbons", "碳氢", "碳氢化合物", "总碳氢", "炭化水素", "탄화수소"),
    "no": _gas("no", "nitric oxide", "一氧化氮"),
    "no2": _gas("no2", "nitrogen dioxide", "二氧化氮"),
    "nox": _gas("nox", "氮氧化物", "窒素酸化物", "질소산화물")
    + "|tailpipe nox|aftertreatment 1 outlet nox 1|"
    "aftertreatment 1 outlet nox|scr下游nox传感器输出值|nox tailpipe|outlet nox|nox outlet|nox out|"
    "scr outlet nox|post scr nox|nox post scr|downstream nox|nox downstream|nox after scr|"
    "下游nox|scr下游nox",
    "nox_in": "nox in|engine out nox|nox engine out|aftertreatment 1 intake nox 1|"
    "aftertreatment 1 intake nox|aftertreatment 1 scr intake nox 1|engine exhaust 1 nox 1|"
    "inlet nox|nox inlet|intake nox|scr inlet nox|pre scr nox|nox pre scr|upstream nox|"
    "nox upstream|nox before scr|scr上游nox传感器输出值|上游nox|scr上游nox",
    "o2_in": "o2 in|engine out o2|aftertreatment 1 intake percent oxygen 1|"
    "aftertreatment 1 intake o2|engine exhaust 1 percent oxygen 1|upstream o2|o2 upstream",
    "nh3": _gas("nh3", "ammonia", "氨", "氨气") + "|aftertreatment 1 outlet nh3|nh3 slip",
    "n2o": _gas("n2o", "nitrous oxide", "氧化亚氮", "一氧化二氮"),
    "ch4": _gas("ch4", "methane", "甲烷"),
    "bc": _gas("bc", "black carbon", "ebc", "soot", "黑碳", "黑炭"),
    "pn": _gas("pn", "particle number", "spn23", "spn10", "pn23", "pn10", "颗粒物数量", "粒子数")
    + "|number concentration|particle concentration",
    "o2": _gas("o2", "oxygen", "氧气", "氧", "酸素", "산소")
    + "|aftertreatment 1 outlet percent oxygen 1|"
    "aftertreatment 1 outlet o2",
    "pm": _gas("pm", "pm2.5", "颗粒物"),
    "rpm": "rpm|engine speed|engine rpm|sensed rpm|revolution|engine revs|drehzahl|motordrehzahl|"
    "发动机转速|转速|エンジン回転数|エンジン回転速度|機関回転数|回転数|엔진 회전수|엔진 속도|"
    "회전수|"
    "обороты двигателя|частота вращения|обороты|speed|n",
    "map": "map|manifold absolute pressure|intake manifold absolute pressure|sensed map|"
    "engine intake manifold 1 absolute pressure|intake manifold pressure|manifold pressure|"
    "intake pressure|进气歧管绝对压力|进气绝对压力|歧管绝对压力|进气歧管压力|进气压力|歧管压力|"
    "吸気圧|吸気圧力|흡기 압력|давление во впускном коллекторе|давление на впуске",
    "boost": "boost|boost pressure|turbo boost|engine intake manifold 1 pressure|"
    "engine turbocharger boost pressure|turbo boost & vacuum gauge|增压压力",
    "intake_temp": "intake temp|intake manifold temp|engine intake manifold 1 temp|manifold temp|"
    "manifold air temp|intake air temp|iat|air intake temp|inlet air temp|charge air temp|"
    "sensed temp|进气歧管温度|进气温度|吸気温度|흡기 온도|температура на впуске|temp",
    "exhaust_temp": "exhaust temp|exhaust gas temp|egt|engine exhaust temp|exh temp|"
    "engine exhaust gas temp|exhaust temp in the efm|排气温度|尾气温度|排温|排気温度|"
    "배기 온도|температура ог",
    "coolant_temp": "coolant temp|engine coolant temp|coolant|ect|engine water temp|冷却液温度|"
    "发动机冷却液温度|冷却水温度|水温|冷却水温|냉각수 온도|температура ож",
    "ambient_temp": "ambient temp|ambient air temp|amb temp|outside temp|outside air temp|"
    "环境温度|大气温度|外気温度|외기 온도",
    "humidity": "humidity|relative humidity|ambient humidity|ambient relative humidity|rh|"
    "amb humidity|相对湿度|环境湿度|湿度|습도|влажность",
    "regenerating": "regenerating|regeneration|regen|regeneration active|regen active|"
    "dpf regeneration|dpf regen|dpf regeneration active|dpf regen active|active regeneration|"
    "dpf regeneration status|dpf regen status|dpf active regeneration status|"
    "aftertreatment diesel particulate filter active regeneration status|再生状态|dpf再生状态",
    "torque": "torque|engine torque|发动机扭矩|扭矩|转矩|actual torque|actual engine torque|トルク|"
    "토크|крутящий момент",
    "indicated_torque": "actual engine percent torque|engine percent torque|percent torque|"
    "actual torque|actual engine torque|indicated torque|发动机实际扭矩百分比|实际扭矩百分比",
    "friction": "friction|nominal friction percent torque|engine friction percent torque|"
    "friction percent torque|friction torque|nominal friction torque|摩擦扭矩",
    "reference_torque": "reference torque|engine reference torque|参考扭矩|发动机参考扭矩|基准扭矩",
    "power": "power|engine power|发动机功率|功率",
    "speed": "speed|vehicle speed|ground speed|wheel-based vehicle speed|velocity|gps speed|"
    "speed (obd)|speed (gps)|车速|行驶速度|車速|차속|скорость|速度",
    "barometric": "barometric|barometric pressure|baro|ambient pressure|atmospheric pressure|"
    "amb press|absolute barometric pressure|barometric pressure (from vehicle)|大气压力|大气压|"
    "环境压力|大気圧|대기압|атмосферное давление",
    "exhaust_flow": "exhaust flow|exhaust flow rate|exhaust mass flow|exhaust mass flow rate|"
    "exhaust volume flow|exh flow rate|exh flow|aftertreatment 1 exhaust gas mass flow rate|"
    "aftertreatment 1 exhaust gas mass flow|排气流量|排气质量流量|尾气流量|排気流量|"
    "排ガス流量|배기 유량|расход ог|exhaust gas flow|exhaust gas mass flow|"
    "exhaust volume flow rate",
    "air": "air|intake air|air flow|intake air flow|engine intake air flow|maf|mass air flow|"
    "mass air flow rate|air flow rate from mass air flow sensor|maf air flow rate|"
    "engine intake air mass flow rate|进气量|进气流量|空气流量|吸入空気量|空気流量|흡입 공기량|"
    "расход воздуха|air mass flow|intake air mass flow",
    "fuel": "fuel|fuel rate|fuel flow|engine fuel rate|engine fuel flow|fuel flow rate|"
    "fuel flow rate/hour|fuel consumption|发动机燃料流量|燃油流量|燃油消耗量|瞬时油耗|油耗|"
    "燃料流量|燃料消費量|"
    "연료 유량|연료 소비량|расход топлива|kraftstoffverbrauch",
}
# These say too little unless a unit that fits stands beside them.
NEED_A_UNIT = ("speed", "n", "速度", "скорость", "actualtorque", "actualenginetorque", "rh",
               "indicatedtorque", "friction", "frictiontorque", "摩擦扭矩", "coolant")  # fmt: skip
STEMS_THAT_NEED_A_UNIT = ("pm", "bc", "pn")
# These may well name something else, so a result that rests on one gets a warning.
VAGUE = ("temp",)

# Signals as J1939 databases name them, with the unit that the standard fixes, and the SPN.
# 'Eng' and 'Engine' are the same here, as are 'Press' and 'Pressure'.
J1939_SIGNALS = {
    ("rpm", "rpm", 190): "EngineSpeed",
    ("indicated_torque", "%", 513): "ActualEnginePercentTorque",
    ("friction", "%", 514): "NominalFrictionPercentTorque",
    ("reference_torque", "Nm", 544): "EngineReferenceTorque|ReferenceEngineTorque",
    ("fuel", "L/h", 183): "EngineFuelRate",
    ("air", "kg/h", 132): "EngineIntakeAirMassFlowRate|EngineInletAirMassFlowRate",
    ("exhaust_flow", "kg/h", 3236): "Aftertreatment1ExhaustGasMassFlowRate|"
    "Aftertreatment1ExhaustGasMassFlow|AT1ExhaustGasMassFlowRate",
    ("boost", "kPa", 102): "EngineIntakeManifold1Pressure|EngineTurboBoostPressure",
    ("map", "kPa", 3563): "EngineIntakeManifold1AbsolutePressure|EngineIntakeManifold1AbsPressure",
    ("intake_temp", "°C", 105): "EngineIntakeManifold1Temperature",
    ("exhaust_temp", "°C", 173): "EngineExhaustTemperature|EngineExhaustGasTemperature",
    ("coolant_temp", "°C", 110): "EngineCoolantTemperature",
    ("ambient_temp", "°C", 171): "AmbientAirTemperature",
    ("barometric", "kPa", 108): "BarometricPressure",
    ("speed", "km/h", 84): "WheelBasedVehicleSpeed",
    ("nox", "ppm", 3226): "Aftertreatment1OutletNOx1|Aftertreatment1OutletNOx",
    ("o2", "%", 3227): "Aftertreatment1OutletPercentOxygen1|Aftertreatment1OutletO2|"
    "Aftertreatment1OutletPercentO2|Aftertreatment1OutletOxygen1",
    ("nox_in", "ppm", 3216): "Aftertreatment1IntakeNOx1|Aftertreatment1IntakeNOx|"
    "EngineExhaust1NOx1|Aftertreatment1SCRIntakeNOx1",
    ("o2_in", "%", 3217): "Aftertreatment1IntakePercentOxygen1|Aftertreatment1IntakeO2|"
    "Aftertreatment1IntakePercentO2|EngineExhaust1PercentOxygen1",
    ("regenerating", "", 3700): "DPFActiveRegenerationStatus|AftertreatmentDPFActiveRegenStatus|"
    "DieselParticulateFilterActiveRegenerationStatus",
}

# What a NOx sensor says of itself, in a decoded log: 1 is yes.
SENSOR_READY = re.compile(
    r"(?i)(?:(?P<nox_ppm>outl?e?t)|(?P<nox_in_ppm>inta?ke?|engineexhaust1)).*"
    r"(?:sensor1?attemp|nox1?readingstable)"
)

# Which side of the catalyst a sensor is on, in any order with its gas. Earlier words win.
SIDES = {
    "_in": "engine[ _-]?out|in|inlet|scr[ _-]?intake|upstream|pre|before|vor|入口|进口|上游|前",
    "": "out|outlet|downstream|post|after|nach|tailpipe|tp|出口|下游|后",
}
BESIDE_A_SIDE = "scr|cat|catalyst|kat|sensor|传感器"
# With one of these, a header that mentions a gas is no reading of the exhaust.
ABOUT_A_GAS = (
    "std|stdev|sd|dev|min|max|limit|span|zero|range|target|setpoint|error|drift|offset|"
    "uncertainty|diff|delta|ambient|amb|background|diluted?|efficiency|conversion|model|"
    "量程|限值|零点|背景|环境"
)

# A recorder's verdict on its readings, as under 'NOx valid' or 'Quality'.
VERDICT_HEADER = re.compile(
    r"(?i)(?P<of>.*?)[ _.]*(?:(?P<yes_or_no>(?:is[ _]?)?(?:valid|ready|ok)|validity|有效)|"
    r"quality|status)(?:[ _]?flag)?"
)
BAD_READING = ("bad", "invalid", "notvalid", "notready", "无效")

# A table with one reading to a row.
LONG_NAME_HEADERS = ("pid", "parameter", "signal", "channel", "name", "variable", "tag", "参数",
                     "field")  # fmt: skip
LONG_VALUE_HEADERS = ("value", "reading", "physical value", "val", "result", "wert", "值", "数值")
LONG_UNIT_HEADERS = ("unit", "units", "uom", "einheit", "单位")
BESIDE_A_VALUE = re.compile(r"(?i)(?<![a-z])(?:raw|m(?:in|ax)(?:imum)?|std|sd|count|id)(?![a-z])")

TIME_PARTS = {
    "year": "year|y|yyyy|yy|yr|jahr|年|년|год",
    "month": "month|mon|mo|mm|monat|月|월|месяц",
    "day": "day|d|dd|dy|day of month|tag|日|일|день",
    "day of year": "day of year|doy|julian day|jday",
    "hour": "hour|hours|hh|hr|h|stunde|时|時|시|час",
    "minute": "minute|minutes|min|mn|mi|m|分|분|минута",
    "hhmm": "hhmm|hour minute|hrmin",
    "second": "second|seconds|sec|secs|ss|s|sekunde|秒|초|секунда",
    "millisecond": "millisecond|milliseconds|msec|ms|millis|毫秒",
}

_MODE_WORDS = {
    Mode.IDLE: "idling|怠速",
    Mode.MOVING: "move|travel|travelling|traveling|行走|行驶|移动",
    Mode.WORKING: "work|作业|工作",
    Mode.EXCLUDE: "excluded|排除|剔除",
    Mode.AUTO: "automatic|自动",
}
_STATUS_WORDS = {
    Flag.ZEROING: "zero|autozero|purge|purging|调零|校零|调零中|反吹|zeroing|backflush|backpurge|"
    "nullgas|零气|ゼロ|パージ|영점|продувка",
    Flag.WARMING_UP: "warmup|warming|预热|预热中",
    Flag.CALIBRATING: "cal|calibration|span|spanning|校准|标定|校准中|calib|calibrate|audit|bottle|"
    "spangas|calgas|kalibrierung|prüfgas|量程校准|标气|校正|スパン|교정|калибровка",
    Flag.AMBIENT_AIR: "ambient|background|环境空气",
    Flag.LOW_FLOW: "no flow|standby|leak check|leak test|低流量|流量低|待机",
    Flag.SENSOR_FAULT: "fault|error|err|故障|错误",
    Flag(0): "|ok|normal|ready|measure|measuring|sampling|running|valid|0|正常|测量|测量中|"
    "sample|run|meas|measurement|exhaust|messen|messgas|采样|測定|測定中|측정|измерение|"
    "smp|probe|样气",
}
NOT_EXHAUST = Flag.ZEROING | Flag.CALIBRATING
# Columns that are on or off, by their headers.
STATUS_SWITCHES = {
    key(form.format(word)): flag
    for flag, words in (
        (Flag.CALIBRATING, "cal calibration calibrating span"),
        (Flag.ZEROING, "zero zeroing autozero purge"),
    )
    for word in words.split()
    for form in ("{}", "{} active", "{} flag", "{} status", "{} mode", "{} valve", "in {}")
}
SWITCHED_ON = dict.fromkeys(("1", "true", "yes", "on", "active", "是"), True)
SWITCHED_ON |= dict.fromkeys(("0", "false", "no", "off", "inactive", "notactive", "否"), False)

MODES = {key(word): mode for mode, words in _MODE_WORDS.items() for word in words.split("|")}
MODES |= MARKS_BY_LABEL
STATUSES = {key(word): flag for flag, words in _STATUS_WORDS.items() for word in words.split("|")}
STATUSES |= {key(name): flag for name, flag in FLAGS_BY_NAME.items()}


def status_of(label: str) -> Flag | None:
    """What a cell such as 'SAMPLE', 'Span gas' or 'spike|zeroing' says; None if it is unknown."""
    if (whole := STATUSES.get(key(label))) is not None:
        return whole
    words = re.split(r"[|]" if "|" in label else r"[\W_\d]+", label)
    flags = [STATUSES.get(key(word)) for word in words if word]
    if "|" not in label:
        # Of a phrase only plain words of calibration count: 'no error' is no fault.
        denied = {"no", "not", "ok", "done", "due", "off", "passed"} & set(map(key, words))
        flags = [flag for flag in flags if flag and flag & NOT_EXHAUST and not denied]
    known = [flag for flag in flags if flag is not None]
    return Flag(sum(set(known))) if known else None
