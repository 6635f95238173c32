"""The quantities that a table may hold, and the names that people give them."""

import re
import unicodedata

from rig import signals, units

KINDS: dict[str, units.Kind | None] = {
    "time": units.TIME,
    "time_step": units.TIME,
    "date": None,
    "volume": units.VOLUME,
    "volume_step": units.VOLUME,
    "volume_per_area": units.VOLUME_PER_AREA,
    "volume_per_area_step": units.VOLUME_PER_AREA,
    "mass": units.MASS,
    "mass_step": units.MASS,
    "level": units.LENGTH,
    "flow": units.FLOW,
    "flux": units.FLUX,
    "mass_flow": units.MASS_FLOW,
    "mass_flux": units.Kind("a mass flux", "kg/m2/s", "500 kg/m2/h"),
    "pressure": units.PRESSURE,
    "inlet_pressure": units.PRESSURE,
    "outlet_pressure": units.PRESSURE,
    "pump_pressure": units.PRESSURE,
    "feed_flow": units.FLOW,
    "temperature": units.TEMPERATURE,
    "valve": units.FRACTION,
    "valve_position": units.FRACTION,
    "speed": units.FRACTION,
    "regulator": units.PRESSURE,
    "dosing": units.FRACTION,
    "filtering": None,
    "test": None,
    "mode": None,
    "beta0": units.FLUX,
    "pressure_setpoint": units.PRESSURE,
    "downtime": units.TIME,
    "dose": units.CONCENTRATION,
    "outage": units.TIME,
    "step": None,
    "solids": units.CONCENTRATION,
    "solids_share": units.FRACTION,
    "area": units.AREA,
    "viscosity": units.VISCOSITY,
}
_OTHER_SIGNALS = {
    name: units.kind_of(measure)
    for name in signals.SAMPLED_SIGNALS
    if name.removeprefix("filtrate_") not in KINDS and (measure := signals.SIGNALS[name].measure)
}
KINDS |= {
    name: units.PRESSURE if kind.si == units.PRESSURE.si else kind
    for name, kind in _OTHER_SIGNALS.items()
}
LABELS = frozenset({"test", "mode", "step"})
"""The quantities whose cells may be words."""
CONDITIONS = ("area", "viscosity", "solids")
"""Those of a test, which a note may give as well as a column."""
HELD = frozenset({"step", "filtering"})
"""An empty cell has the value of the one above."""
NOT_MEASURED = frozenset(
    {"time", "stated_pressure", "beta0", "pressure_setpoint", "downtime", "dose", "outage"}
    | {"solids_share", *LABELS, *HELD, *CONDITIONS}
)
FLOWS = ("flow", "feed_flow", "flux", "mass_flow", "mass_flux")
TOTALS = ("volume", "mass", "level", "volume_per_area")
TIMES = ("time", "time_step")
FILTRATE = (
    *("volume", "mass", "level", "flow", "feed_flow", "volume_per_area", "flux"),
    *("mass_flow", "mass_flux", "volume_step", "mass_step", "volume_per_area_step"),
)
"""Any one of these tells how much has passed."""
STEPS = {f"{total}_step": total for total in ("time", "volume", "mass", "volume_per_area")}
"""What was added since the row above, and the total that it makes."""
STANDS_FOR = STEPS | {
    "volume_per_area": "volume",
    **dict.fromkeys(("flux", "mass_flow", "mass_flux"), "flow"),
}

# A list runs through English, German, French, Spanish and Portuguese, and Chinese.
# Names are in lower case, with no spaces or accents, and with d for Δ.
FILLERS = frozenset(
    """filtrate permeate filtered filtration collected cumulative cum total accumulated elapsed net
    of the reading measured applied tank
    filtrat permeat gesamt kumuliert kumuliertes des
    de du d cumule cumulee ecoule filtre totale recueilli
    del do da filtrado filtrada permeado filtracion filtracao filtragem acumulado acumulada
    transcurrido decorrido recogido coletado""".split()  # noqa: SIM905
)
"""Words that may stand in a name without changing what it means."""
_JOINED_FILLERS = re.compile(
    "^(?:filtrations|filtrat|filtrier|permeat|gesamt|versuchs|mess)(?=.{4})"
    "|累[计积計積]|[滤濾]出?液|[过過][滤濾]|[渗滲]透液?|透[过過]液|[总總]|[实實][际際]|操作|的"
)
"""The same, in languages that join their words."""

_STEP_WORDS = re.compile(
    r"delta|laps?|interval(?:le|o|l)?|increment(?:al|o)?|step|each|between|cada"
)
_BESIDE_A_STEP = {"for", "in", "per", "par", "por", "pro", "marks", "readings", "litre", "liter"}

_NAMES = {
    "time": """t time timestamp datetime clock clocktime runtime duration elapsed θ theta τ
        timeofday tijd tstamp timestring eventtime sampletime localtime timelocal utc timeutc
        utctime timestamputc datetimeutc dateandtime sourcetimestamp unixtime epoch datumzeit
        datumuhrzeit dateheure fechahora datahora
        zeit uhrzeit dauer laufzeit zeitstempel
        temps duree heure horodatage
        tiempo tempo duracion duracao hora
        时间 時間 时刻""",
    "time_step": """dt dθ dτ deltat lap laptime interval timeinterval timestep timeincrement
        timedifference intervaltime
        zeitintervall zeitdifferenz rundenzeit
        intervalle intervalletemps
        intervalo intervalotiempo intervalotempo
        时间间隔 时间差 间隔时间 時間間隔""",
    "date": "date day datum fecha data 日期",
    "volume": """v vf vol volume filtrate permeate
        volumen menge filtrat permeat
        filtrado permeado
        体积 體積 量""",
    "volume_step": """dv deltav volumestep volumeincrement incrementalvolume intervalvolume
        volumedifference
        volumendifferenz teilvolumen
        incrementvolume
        incrementovolumen incrementovolume volumenparcial volumeparcial
        体积增量 单个体积 单次体积""",
    "volume_per_area": """v va q throughput specificvolume volumeperarea volumeperunitarea
        volumearea volume volumen filtrate loading
        单位面积量 单位面积体积""",
    "volume_per_area_step": "dq dv",
    "mass": """m w mass weight wt scale balance filtrate permeate
        masse gewicht waage filtrat permeat
        poids
        peso masa massa filtrado permeado
        质量 質量 重量 量""",
    "mass_step": "dm dw deltam massstep massincrement incrementalmass weightincrement 质量增量",
    "level": """h level height
        fullstand hohe
        niveau hauteur
        nivel altura
        液位 高度 液面高度""",
    "flow": """q flow flowrate rate flowmeter volumetricflow volumetricflowrate filtrate permeate
        durchfluss volumenstrom strom
        debit
        caudal flujo gasto vazao fluxo
        流量""",
    "flux": """j jv jp jw flux fluxrate rate flow flowrate
        fluss flachenleistung
        flujo fluxo
        通量 膜通量""",
    "mass_flow": """massflow massflowrate flow flowrate
        massenstrom debitmassique vazaomassica 质量流量""",
    "mass_flux": "massflux j jp flux flujo fluxo 通量",
    "pressure": """p dp deltap pressure press pressuredrop pressuredifference differentialpressure
        diffpressure pressureloss tmp transmembranepressure vacuum pressione
        druck differenzdruck druckdifferenz druckverlust druckabfall unterdruck vakuum
        pression pertecharge differencepression pressiondifferentielle vide ptm
        presion caidapresion diferenciapresion presiondiferencial vacio
        pressao quedapressao diferencapressao pressaodiferencial perdacarga vacuo
        压力 压差 压强 压强差 压力差 压降 跨膜压差 真空度 壓力 壓差""",
    "inlet_pressure": """inletpressure pressureinlet pinlet pin inlet feedpressure filterpressure
        pressurein pfeed upstream upstreampressure pressureupstream pupstream pup
        pressurebefore pressurebeforefilter upstreamp inletp
        vordruck eingangsdruck eintrittsdruck zulaufdruck
        pressionamont pressionentree pamont
        presionentrada pressaoentrada pressaomontante pentrada
        进口压力 入口压力 上游压力 进料压力""",
    "outlet_pressure": """outletpressure pressureoutlet poutlet pout outlet backpressure
        filtratepressure permeatepressure pressureout downstream downstreampressure
        pressuredownstream pdownstream pdown pressureafter pressureafterfilter
        downstreamp outletp
        nachdruck ausgangsdruck austrittsdruck gegendruck filtratdruck permeatdruck
        pressionaval pressionsortie paval pressionfiltrat pressiondufiltrat pressionpermeat
        presionsalida pressaosaida pressaojusante psalida psaida
        出口压力 下游压力 滤液压力""",
    "pump_pressure": "pumppressure pressurepump ppump pump pumpendruck",
    "feed_flow": "feedflow feedflowrate feedrate",
    "temperature": "t temp temperature temperatur temperatura 温度 溫度",
    "valve": "valve valvecommand valveopening",
    "valve_position": "valveposition",
    "speed": "speed",
    "regulator": "regulator",
    "dosing": "dosing",
    "filtering": "filtering filteringflag isfiltering running filterrunning inservice",
    "step": """step stepno stepnr stepnumber stepname plcstep sequencestep seqstep cyclestep phase
        schritt schrittnummer etape paso etapa passo 步骤 步序""",
    "test": """test run trial experiment testno runno testid runid testnumber runnumber
        versuch essai ensayo prueba ensaio teste experimento 实验 试验 组别""",
    "mode": "mode",
    "beta0": "beta0",
    "pressure_setpoint": "pressuresetpoint",
    "downtime": "downtime",
    "dose": "dose",
    "outage": "outage",
    "solids": """c cs solids solidsconcentration solidconcentration concentration conc drysolids
        slurryconcentration feedsolids feedconcentration solidscontent solidsconc tss
        feststoff feststoffgehalt feststoffkonzentration konzentration
        solides solidos concentracion concentracao 浓度 濃度""",
    "area": """a area filterarea membranearea filteringarea clotharea leafarea
        flache filterflache surface surfacefiltrante aire
        superficie areafiltro areafiltrante 面积""",
    "viscosity": """μ η mu viscosity visc dynamicviscosity
        viskositat viscosite viscosidad viscosidade 粘度 黏度""",
}
_NAMES |= {name: name.replace("_", "") for name in _OTHER_SIGNALS}
_NAMES["solids_share"] = _NAMES["solids"]
_NAMES["squeeze_pressure"] += " squeeze membranepressure nachpressdruck pressdruck"
_NAMES["conductivity"] += " cond leitfahigkeit conductivite conductividad condutividade 电导率"
_NAMES["feed_density"] += " slurrydensity sludgedensity pulpdensity suspensiondensity trubedichte"
_NAMED = {quantity: frozenset(names.split()) for quantity, names in _NAMES.items()}

_ONLY_WITH_A_UNIT = frozenset(
    {"pump", "inlet", "outlet", "upstream", "downstream", "rate", "height", "hohe", "hauteur"}
    | {"altura", "lap", "interval", "intervalle", "intervalo", "dt", "dm", "dw", "va", "loading"}
    | {"throughput", "strom", "squeeze", "cond", "a", "c", "cs", "μ", "η", "mu"}
)
"""Alone, these names may as well be a switch, a count or a remark."""

BY_UNIT_ALONE = ("time", "volume", "mass", "flow", "pressure", "flux", "volume_per_area")
"""A column with an unknown name is told by its unit, when no other can be meant."""

NOT_THE_FILTRATE = (
    r"cake|wash|feed|slurry|solid|tare|dry|wet|set ?point|target|pump|air|atm|baro|ambient"
    r"|squeeze|blow|hydraul|[._]sp\b"
    r"|delta|δ|∆|\bd[tvm]\b|interval|incr|step|diff|mean|avg|average|lap|error|model|fit"
    r"|kuchen|wasch|trocken|gâteau|lavage|torta|bolo|lavado|lavagem|\bsec[oa]?\b ?[(\[]|饼|洗|平均"
)
"""A name that rules out a guess from the unit."""

_TAG = re.compile(
    r"(?:tag|var(?:iable)?|signal|point|item|param(?:eter)?|channel|sensor|field|metric|node|name"
    r"|attribute|messstelle|kanal|位号|变量)(?:name|id|path|index)?"
)
_VALUE = re.compile(
    r"(?:var|real|float|raw|tag|num)?(?:val(?:ue|eur|or)?|reading|(?:mess)?wert|数?值)"
    r"|average|avg|mean"
)
_UNIT = re.compile(r"(?:eng(?:ineering)?)?(?:units?|uom|eu|einheit|unité|unidade?|单位)")


def tag_roles(heading: str) -> list[str]:
    """What the heading names in a table that has a row for each tag, time and value."""
    word = re.sub(r"[\W_]", "", heading.lower())
    patterns = {"tag": _TAG, "value": _VALUE, "unit": _UNIT}
    return [role for role, pattern in patterns.items() if pattern.fullmatch(word)]


def quantities_named(words: list[str]) -> list[str]:
    """What these words of a heading name, with or without those that add nothing."""
    words = [_unaccented(word) for word in words]
    telling = [word for word in words if word not in FILLERS]
    of_the_filtrate = [word for word in words if word not in ("de", "del", "do", "da", "du", "d")]
    if totals := _total_of_a_step(words):
        return [step for step, total in STEPS.items() if total in totals]
    whole, short = "".join(words), "".join(telling) or words[0]
    for name in (whole, "".join(of_the_filtrate), short, _JOINED_FILLERS.sub("", short)):
        if named := [quantity for quantity, names in _NAMED.items() if name in names]:
            return named
    return []


def _total_of_a_step(words: list[str]) -> list[str]:
    """In names such as `Δ time` and `volume in each interval`."""
    words = ["delta", *words[1:]] if words[0] == "d" else words
    rest = [word for word in words if not _STEP_WORDS.fullmatch(word)]
    names = [word for word in rest if word not in FILLERS and word not in _BESIDE_A_STEP]
    if len(rest) == len(words) or len(names) != 1:
        return []
    return [total for total in STEPS.values() if names[0] in _NAMED[total]]


def needs_a_unit(words: list[str]) -> bool:
    return _unaccented("".join(words)) in _ONLY_WITH_A_UNIT


def _unaccented(word: str) -> str:
    letters = unicodedata.normalize("NFKD", word.lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
