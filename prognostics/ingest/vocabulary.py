"""What headers and cells are called, in the languages of the field. Names only ever back up what the values show."""

import re
import unicodedata
from functools import cached_property, lru_cache

_IDEOGRAPHIC = 0x2E80


@lru_cache(maxsize=20_000)
def words(name: str) -> tuple[str, ...]:
    """A name's words, without case or accents: "machineID_2" gives machine, id, 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\b[Nn]°", "no ", name[:200]))
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced.casefold()) if not unicodedata.combining(c))
    return tuple(re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", plain)))


class Terms:
    """Words that mean one thing. A trailing * matches any ending, and _ joins the words of a phrase."""

    def __init__(self, terms: str) -> None:
        self.terms = terms

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """Compiled when first needed, as any one file needs only some of them."""
        return re.compile("|".join(map(self._pattern_of, sorted(self.terms.split(), key=len, reverse=True))))

    @staticmethod
    def _pattern_of(term: str) -> str:
        body = " ?".join(words(term))
        if ord(term[0]) >= _IDEOGRAPHIC:  # These scripts put no spaces between words.
            return body
        return rf"\b{body}\w*" if term.endswith("*") else rf"\b{body}\b"

    def __or__(self, other: "Terms") -> "Terms":
        return Terms(f"{self.terms} {other.terms}")

    def within(self, name: str) -> bool:
        return bool(self._pattern.search(" ".join(words(name))))

    def besides(self, name: str) -> str:
        """The name's other words."""
        return " ".join(self._pattern.sub(" ", " ".join(words(name))).split())

    def cover(self, name: str) -> bool:
        """Whether the name is made of these words alone."""
        return self.within(name) and not self.besides(name)


_ASSETS = (
    "unit asset machine engine equipment device serial specimen battery cell pump motor bearing turbine vehicle truck "
    "compressor fan laser tool item part sample drive disk aircraft gearbox transformer valve generator system subject "
    "esn sn s_n einheit anlage maschine gerät geraet pumpe aggregat triebwerk seriennummer unité équipement moteur "
    "pompe "
    "appareil unidad equipo máquina bomba activo unidade equipamento unità macchina eenheid enhet maskin urządzenie "
    "maszyna агрегат оборудование установка двигатель насос станок объект 设备 設備 机组 机器 機器 機械 装置 号機 单元 "
    "ユニット 설비 장비 호기 host vin equnr série matricola installatie maszyny stroj zařízení makine ekipman "
    "laite kone "
    "mesin probe prüfling éprouvette заводской "
    "pipe section segment object"
)
_IDS = "id uid uuid guid identifier no nr num number name code nummer numéro номер 编号 編號 番号 번호"
ASSET = Terms(
    _ASSETS
    + " "
    + " ".join(word + end for word in _ASSETS.split()[:27] for end in ("_id", "_no", "_num", "_nr", "_name", "s"))
)
ID = Terms(_IDS)
GROUP = Terms(
    "route site site_id plant location line area fleet dataset set split source batch farm station standort werk"
)
PLACE = Terms("site site_id plant location farm station facility depot region standort werk planta usine")
DESIGN = Terms("design type group batch lot supplier vendor brand manufacturer material alloy compound")
POSITION = Terms("position functional_loc* func_loc floc tag equip* technischer_platz")
MAKE = Terms("make model maker manufacturer vendor brand hersteller")
PEOPLE = Terms("operator* user* technician* inspector* employee* worker* driver* shift crew analyst bediener")
CODE_WORD = Terms("id uid uuid guid identifier code")
MEASURED_NUMBER = Terms("acid base octane cetane mach reynolds neutrali* particle* wobbe")
INDEX = Terms("unnamed index idx row level record line no nr 0 data_point rownames obs observation rank seq")
DATE = Terms(
    "date date_time time_stamp ts dt datum zeitstempel zeitpunkt fecha data horodatage epoch unix дата 日期 日付 "
    "日時 날짜 일시 일자"
)
TIME_UNITS = {
    "kilocycles": Terms("kilocycles kcycles"),
    "megacycles": Terms("megacycles mcycles"),
    "cycles": Terms("cycle* cyc zyklus zyklen ciclo* cykl* цикл* 循环 周期 サイクル 사이클"),
    "hours": Terms(
        "hour hours smart_9_raw hr hrs h stunden betriebsstunden "
        "heures horas horímetro ore uren draaiuren timmar drifttimmar "
        "driftstimer käyttötunnit godziny hodiny saat saati часы часов моточасы ч 小时"
    ),
    "days": Terms("day days d tage jour jours día días giorni дни 天数 日数"),
    "minutes": Terms("minute minutes min mins minuten"),
    "seconds": Terms("second seconds sec secs s sekunden 秒"),
    "weeks": Terms("week weeks wk woche wochen"),
    "months": Terms("month months monat monate"),
    "years": Terms("year years yr jahre"),
    "miles": Terms("miles mi mileage"),
    "km": Terms("km kilometers kilometres odometer"),
}
TIME = DATE | Terms(
    "time t t_stop age operations elapsed time_point tsn csn run_time time_step step zeit laufzeit alter temps tiempo "
    "tempo tijd tid czas время наработка "
    "时间 時間 時刻 시간 " + " ".join(terms.terms for terms in TIME_UNITS.values())
)
TIME_QUALIFIER = ID | Terms(
    "power on oil in of at since index count operating operation op running run service total cumulative flight engine "
    "load test ms reading survey visit inspection measurement sample event utc local meter start new last de di "
    "fonctionnement funzionamento operación operação pracy provozní çalışma"
)
TIME_OF_DAY = Terms("time time_of_day hour utc local uhrzeit zeit heure hora ora tijd время 时间 時刻 시간")
LIFETIME = Terms("life lifetime* ttf tbf duration survival to_fail* between_fail* lebensdauer durée_de_vie 寿命")
YEAR = Terms("year yr jahr année año ano anno год")
SPAN = Terms("age in since of per to years")
BUILT = Terms("construct* built build manufactur* baujahr")
INSTALLATION = Terms("install* commission* in_service fitted ship_date shipped inbetriebnahme einbau*")
START = INSTALLATION | Terms("start* from begin*")
DATE_OF = DATE | INSTALLATION | BUILT
COMING = Terms("next due")
ACTUAL = Terms("actual act occur* event")
FINISH = Terms("finish* end ended complet* clos* return* restor* back off fin ende")
FORESEEN = Terms("next due target plan* sched* expected expir* warranty")
LAST_SEEN = Terms("last_seen last_observ* as_of end_of_observ* censor*")
STOP = Terms("t_stop stop")
INTERVAL_START = Terms("t_start start")
TIME_TO = Terms("time_to_event survival_time age_at_fail* age_at_event time_in_service")
DUE = Terms(
    "warranty guarantee due next service maint* inspect* calibrat* change lease contract licen* expir* overhaul pm"
)
RUL = Terms(
    "rul* remaining_useful* remaining_cycle* remaining_time remaining_hour* ttf to_fail* until_fail* before_fail* "
    "cycles_left life_left days_to_event restlebensdauer 剩余寿命"
)
COUNTDOWN = Terms(
    "rul* remaining_useful* remaining_life* remaining_cycle* remaining_time remaining_hour* remaining_day* ttf "
    "to_fail* until_fail* before_fail* cycles_left life_left "
    "days_left days_to_event hours_left time_left restlebensdauer 剩余寿命"
)
LABEL = Terms(
    "label* target class will_fail fail*_within fail_in failure_in eol end_of_life max_cycle* total_life lifetime"
)
STATE = Terms("status state zustand estado état")
WINDOW = Terms("label* within next will soon window horizon")
STATUS = Terms(
    "status state outcome event result zustand état estado stato статус состояние 状态 状態 상태 "
    "situação toestand stan stav durum tila"
)
KIND = STATUS | Terms(
    "type kind action activity category work work_type description "
    "reason art typ soort tipo maßnahme вид тип 类型 区分 구분"
)
BOOKKEEPING = Terms("creat* insert* updat* modif* loaded upload* export* ingest* received print*")
REMARK = Terms("description comment* note notes remark* text bemerkung* beschreibung observa*")
ORDER = Terms("werkorder wo wo_num order notification ticket job auftrag* meldung* orden ordem ordre")
PAPERWORK_ONLY = ORDER | Terms(
    "cost* price downtime labour labor lab_hrs actlabhrs man_hours priority kosten custo* coste* coût* "
    "maintenance_plan repair_time to_repair ttr repair_hours hours_lost mttr"
)
LOGBOOK = PAPERWORK_ONLY | Terms("work_type technician maßnahme")
WORK_TYPE = Terms(
    "order_type work_type job_type wo_type maint*_type activity_type notif*_type type_of_work work_class work_category "
    "auftragsart meldungsart tipo_de_mant* tipo_de_manut* tipo_de_orde* type_d_ordre"
)
PROGRESS = Terms(
    "comp complet* close* clsd teco cnf rel crtd open done finished appr* wappr inprg in_progress can canc* void* "
    "pending abgeschlossen erledigt storniert"
)
PLANNED = Terms("planned scheduled preventive geplant")
CANCELLED = Terms("can canc* void* reject* dlfl storniert")
CODED = PLANNED | Terms("e is observed delta")
SHIPPED = Terms("ship* sold sale* production cohort")
SUMMARY = Terms(
    "total totals sum mean average avg median min max minimum maximum std stdev sd dev count summe mittelwert"
)
CENSORED = Terms("censor* cens zensiert survived")
SUSPENDED = Terms("suspen* removed removal retired withdrawn decommission* scrapped sold ausgebaut")
FAILURE = Terms(
    "fail* breakdown* broke* dead died fault faults faulty "
    "corrective unplanned unscheduled emergency ausfall* ausgefallen "
    "defekt* panne* défaill* falla* fallo* falha* avería* guast* отказ* 故障 失效 고장 malfunct* störung* "
    "correctif correctiv* corretiv* curatif falhou storing haveri awari* poruch* arıza* vika rusak аварий*"
)
BROKEN = Terms("fail failed failure* breakdown* broke* dead died ausfall* ausgefallen panne* отказ* 故障 失效 고장")
INCIDENT = FAILURE | Terms("break breaks burst* leak leaks incident*")
SURVIVOR = CENSORED | SUSPENDED | Terms("right still running in_service survivor* unfailed none alive")
RENEWAL = Terms("replac* overhaul* renew* rebuil* swap* austausch* getauscht remplac* замена 更换 交換 교체")
RATED = Terms("rated design nominal warranty expected target planned spec limit l10 b10")
TESTING = Terms("test testing")
MENDING = RENEWAL | Terms("repair* changed exchang*")
REPLACEMENT = Terms(
    "replac* maint* repair* overhaul* prevent* planned scheduled pm serviced renew* rebuil* swap* wartung* austausch* "
    "getauscht vorbeugend* instandhaltung* remplac* entretien manten* manuten* замена ремонт 维修 更换 保全 交換 "
    "정비 교체"
)
ROUTINE = Terms(
    "inspect* insp lube cal survey route lubric* clean* calibrat* check* adjust* greas* "
    "inspektion осмотр 巡检 检查 点検 점검"
)
ALARM = Terms("error* alarm* alert* warning* fehler*")
COMPONENT = Terms(
    "comp component* part subsystem assembly module mode cause komponente bauteil composant componente 部件 部品"
)
CAUSE = Terms("mode cause mechanism ursache")
QUANTITY = Terms("count quantity qty frequency freq n number_in_state anzahl")
COUNT = QUANTITY | Terms("number num no of units items weight cases")
TAG = Terms(
    "tag tag_name tag_path var_name field signal sensor parameter variable channel metric measurement measure "
    "point attribute feature key "
    "messgröße messstelle merkmal capteur параметр 测点"
)
VALUE = Terms(
    "value float_value var_value measure_value double val reading wert messwert valeur valor valore значение 数值 値 값"
)
QUALITY = Terms("quality opc_quality qualität qual validity data_integrity questionable")
MEASURE = (
    TAG
    | VALUE
    | Terms(
        "s ch x y z v col column setting* op temp* press* vib* volt* current flow* speed rpm load torque power wear "
        "capacity crack force acc* rms phase axis flute level regime mode condition strain humidity mm"
    )
)
STRESS = Terms("stress temp* celsius kelvin load volt* k_v humidity press* strain speed mpa ksi k_n")
HINDSIGHT = (
    FAILURE
    | COUNTDOWN
    | LIFETIME
    | CENSORED
    | SUSPENDED
    | REPLACEMENT
    | REMARK
    | SUMMARY
    | ALARM
    | PAPERWORK_ONLY
    | Terms("label* status outcome event result mode cause reason last latest final end entry rows readings")
    | Terms("split set dataset source file* quality health condition eol mtbf mttf disposition finding* claim*")
)
HISTORY_NAME = Terms("train training failed history run_to_failure")
RUNNING_NAME = Terms("test testing running in_service")

MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "-nan",
        "nat",
        "null",
        "none",
        "nil",
        "missing",
        "unknown",
        "<na>",
        "\\n",
        "nd",
    }
    | {"-", "--", "---", "–", "—", ".", "?", "*", "inf", "-inf", "+inf", "infinity", "-infinity", "(null)", "(blank)"}
    | {"#n/a", "#na", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!", "#wert!", "k.a.", "n.v."}
    | {"bad", "bad input", "no data", "i/o timeout", "comm fail", "calc failed", "scan off", "pt created"}
)
TRUTH = {"true": 1.0, "yes": 1.0, "y": 1.0, "ja": 1.0, "wahr": 1.0, "oui": 1.0, "vrai": 1.0, "sí": 1.0} | dict.fromkeys(
    ("false", "no", "n", "nein", "falsch", "non", "faux"), 0.0
)

RUNNING = Terms(
    "still running run r ok normal healthy good active alive operating operational working in_service in_operation up "
    "not_failed no_fail* läuft in_betrieb en_service en_marche funcionando operativo работает 正常 运行 稼働 "
    "en_servicio in_servizio em_operação in_bedrijf i_drift pracuje v_provozu çalışıyor käynnissä beroperasi в_работе "
    "i_o runout run_out intact pass passed 运行中 稼働中 가동중 정상"
)
_UNEVENTFUL = RUNNING | Terms(
    "idle standby stand_by duty on off online offline end of observation warning alert alarm caution degraded fair"
)
_INSTALLED = Terms("install* commission* new inbetriebnahme einbau*")
# As a header, each of these could name a measurement.
_DAMAGE = FAILURE | Terms("fractur* ruptur* seized burst burnt burned lagerschaden schaden bruch")
_CODES = dict.fromkeys(("f", "cm", "bd", "em"), "failed") | {"s": "suspended", "c": "running"}
_NO_FAILURE = re.compile(
    r"\b(no|not|non|without|before|prior to|avoid|prevent|kein\w*|ohne|pas de|sans|sin|sem) (\w+ )?"
    r"(fail|fault|defe[ck]t|broke|ausf|panne|fall|falh)\w*|\b(fail|fault)\w* none\b|"
    r"\bfailure finding\b|\bfail (open|closed?|safe|last|locked|in place|as is)\b"
)
_MEASURE_UNIT = re.compile(
    r"[\[(].*[\])]|[-–%#1]|°.?|deg ?[cfkr]?|"
    r"[munµμkcd]?(m|g|s|a|v|w|n|l|pa|hz|ah|wh|nm|ohm|ω|bar|j)(/\w+|[²³23](/\w+)?)?|"
    r"[cfkr]|h|hrs?|hours?|min|sec|seconds?|days?|cycles?|"
    r"rpm|psi[ag]?|in|ips|db|ppm|gpm|lb[fms]?|ft|pct|1/\w+|id|text|utc|"
    r"ts|rn|avg|smp|max|tot|std|"
    r"[ymd]{2,4}[-/.][ymd]{2}[-/.][ymd]{2,4}.*"
)


def is_measure_unit(text: str) -> bool:
    return bool(_MEASURE_UNIT.fullmatch(text.strip().casefold()))


@lru_cache(maxsize=100_000)
def event_kind(text: str) -> str | None:
    """What a status word or a log entry says happened, if it says."""
    if letter := _CODES.get(text.casefold()):
        return letter
    if _UNEVENTFUL.cover(text) or CENSORED.within(text):
        return "running"
    if re.fullmatch(r"(?i)pm ?\d+", text):  # An order type, which each plant defines for itself.
        return None
    text, denials = _NO_FAILURE.subn(" ", " ".join(words(text)))
    meanings = (("failed", _DAMAGE), ("suspended", SUSPENDED), ("installed", _INSTALLED), ("replaced", REPLACEMENT))
    kind = next((kind for kind, terms in meanings if terms.within(text)), None)
    if kind in (None, "replaced") and ROUTINE.within(text) and not any(w.startswith("replac") for w in words(text)):
        return "running"
    return kind or ("running" if denials else None)


def is_status_name(name: str) -> bool:
    named = any(terms.within(name) for terms in (STATUS, FAILURE, CENSORED, SUSPENDED))
    return named or (RUNNING.cover(name.casefold().removeprefix("is_")) and len(name) > 1)


def is_outcome_name(name: str) -> bool:
    """Whether it says no more than that a unit or one of its parts failed or went on, as "fail_safe" does."""
    last = " ".join(word for word in words(name) if not word.isdigit()).rpartition(" ")[2]
    return is_status_name(name) and (not _OUTCOME.besides(name).strip("0123456789 ") or BROKEN.cover(last))


def is_type_name(name: str) -> bool:
    return (
        WORK_TYPE.within(name)
        or (_TYPE.cover(name) and not ID.cover(name))
        or words(name) == ("code",)
        or words(name)[-1:] == ("category",)
    )


def is_mode_name(name: str) -> bool:
    return (CAUSE.within(name) and _MODE.cover(name)) or (
        INCIDENT.within(name) and _MODE.cover(name) and not INCIDENT.cover(name)
    )


def is_label_name(name: str) -> bool:
    """A "class" or a "target" is a label by itself, and not in "cleanliness class" or "target temperature"."""
    return LABEL.within(name) and (_LABEL_ALONE.cover(name) or not _LABEL_ALONE.within(name) or FAILURE.within(name))


def is_period(name: str) -> bool:
    """Whether a file is named for a day, a week or a month, and not for a unit."""
    return TIME.within(name) or bool(re.search(r"(?<!\d)(19|20)\d\d[-_.]?[01]\d", name))


def component_in(name: str) -> str:
    """What is left of "comp1_failure" without the words for what happened."""
    return " ".join(part for part in name.replace("_", " ").split() if not _EVENT_WORDS.cover(part)) or name


def unit_name_score(name: str) -> int:
    """3 for a name like "machine_id", 2 for "id" or "Data_No", 0 for one that does not point to units."""
    if ASSET.within(name) and _ASSET_ID.cover(name):
        return 3
    ends_as_id = ID.within(" ".join(words(name)[-1:]))
    others = ID.besides(name)
    # A "lab code" is a class, and an "acid number" a measurement.
    if others and (words(name)[-1] == "code" or MEASURED_NUMBER.within(others)):
        return 0
    return 2 if ends_as_id and (others == "data" or not _NOT_A_UNIT.within(others)) else 0


def time_name_score(name: str) -> int:
    """3 for a name like "operating hours", 1 for one that only mentions time, 0 for neither."""
    bare = re.sub(r"[\[(].*[\])]", "", name) or name
    letters = ("s", "d", "min", "t")
    if not TIME.within(" ".join(word for word in words(bare) if word not in letters)):
        return 3 if words(bare)[:1] == ("t",) and _TIME_PHRASE.cover(bare) else 0
    return 3 if _TIME_PHRASE.cover(bare) else 1


def time_unit_in(name: str) -> str | None:
    return next((unit for unit, terms in TIME_UNITS.items() if terms.within(name)), None)


_ASSET_ID = ASSET | ID | Terms("tag")
_NOT_A_UNIT = (
    TIME
    | TAG
    | STATUS
    | ALARM
    | FAILURE
    | GROUP
    | PEOPLE
    | Terms("row record order wo ticket model type regime mode comp*")
)
_TIME_PHRASE = TIME | TIME_QUALIFIER
_OUTCOME = STATUS | FAILURE | CENSORED | SUSPENDED | RUNNING | ASSET | COMPONENT | Terms("is has flag indicator final")
_TYPE = ID | Terms("type kind action activity category cat work event stop art typ soort tipo вид тип 类型 区分 구분")
_MODE = INCIDENT | CAUSE | Terms("type code class root of failure category")
_LABEL_ALONE = Terms("target class lifetime")
_EVENT_WORDS = FAILURE | REPLACEMENT | TIME | Terms("since last flag is")
