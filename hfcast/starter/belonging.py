"""Weighs the evidence that some labels name parts of one quantity, which can be added up."""

import re
from collections.abc import Sequence
from functools import cache
from string import ascii_lowercase
from zoneinfo import available_timezones

from hfcast.reading.cells.calendar_names import LANGUAGES, plain
from hfcast.reading.layout.roles import words_of
from hfcast.reading.questions import HINT, LEAD

# Exports with a column for each of several measures had up to 20 or so.
_TOO_MANY_FOR_MEASURES = 30
_TELLING_SHARE = 0.6  # the share of the labels that must show a sign, for it to count. A judgement.
_NAMING_LANGUAGES = 10  # the first of `LANGUAGES`, in which countries' names are known
_COMPASS = re.compile(
    r"((north|south|east|west|nord|sud|ost|oost|zuid|noord|norte|sur|este|oeste|est|ouest|mid"
    r"|central|centr[eo]|mitte)(ern|en|lands?)? ?){1,2}"
)
_OPPOSITES = (
    ("import", "export"),
    ("inflow|inbound|deliver|arriv|receipt", "outflow|outbound|receiv|depart|issue"),
    ("consum|demand|load|verbrauch|bezug", "produc|generat|feed|inject|erzeug|einspeis"),
)
_EVERYWHERE = re.compile(
    r"(world|global|national|whole country|euro(pean)? (union|area)|eu\d*|ea ?\d\d|oecd)\b"
)
_FUEL = re.compile(
    r"\b(coal|lignite|gas|oil|nuclear|hydro|wind|solar|biomass|geothermal|waste|diesel|petrol)\b"
)
_DIMENSION = re.compile(
    r"\b(region|countr|nation|state|provin|count[yi]|city|town|district|municip|territor|area"
    r"|zon[ae]|geo|location|place|site|station|store|shop|branch|depot|warehouse|plant|meter"
    r"|generator|feeder|produ[cikt]|sku|arti[ck]|brand|model|[ck]ategor|dep(t|art)|segment"
    r"|channel|customer|client$|kunde|sector|industr|fuel|purpose|sex|gender|age\b|unique id|item$"
    r"|item (id|no|name|code)|land\b|pais|pays|ville|stadt|ciudad|ort\b|loja|tienda|filiale"
    r"|firm|compan)"
)


def evidence_of_parts(labels: Sequence[str], key: str = "") -> float:
    """Returns the evidence, in bits, that the labels are parts of one quantity.

    It comes from what they are, how many there are, and what their `key` is called.
    """
    names = _without_shared_words(labels)
    signs = (
        len(labels) >= _TOO_MANY_FOR_MEASURES
        or names_a_dimension(key)
        or _are_numbered(names)
        or sum(bool(_FUEL.search(name)) for name in names) >= _TELLING_SHARE * len(names)
        or _are_places(names)
    )
    return LEAD if signs else HINT if len(labels) > 3 else 0.0


def are_opposed(labels: Sequence[str]) -> bool:
    """Whether some labels are flows in one direction, and the others flows in the other."""
    names = _without_shared_words(labels)
    for pair in _OPPOSITES:
        one, other = ({n for n in names if re.search(rf"\b({way})", n)} for way in pair)
        if one and other and len(one | other) > _TELLING_SHARE * len(names):
            return True
    return False


def wider_places(labels: Sequence[str]) -> list[str]:
    """Returns the labels that name a place wide enough to contain the others.

    They are the continents and unions among countries, or the one country among smaller places.
    """
    countries, continents = _territories()
    names = {label: plain(words_of(label)) for label in labels}
    wide = [label for label, name in names.items() if name in continents or _EVERYWHERE.match(name)]
    national = [label for label, name in names.items() if name in countries]
    if wide:
        return wide if len(wide) < len(labels) / 2 else []
    return national if len(national) == 1 else []


@cache
def _territories() -> tuple[set[str], set[str]]:
    """Returns the names of countries, and of groups of them, in the commonest languages."""
    from babel import Locale

    countries, continents = {"us", "usa", "uk", "u s"}, set[str]()
    for language in LANGUAGES[:_NAMING_LANGUAGES]:
        for code, name in Locale.parse(language).territories.items():
            is_group = code.isdecimal() or code in ("EU", "EZ")
            (continents if is_group else countries).add(plain(words_of(name)))
    return countries, continents


def names_a_dimension(key: str) -> bool:
    """Whether a key's name is a way to cut a quantity up, such as by region or by product."""
    return bool(_DIMENSION.search(plain(words_of(key))))


def _without_shared_words(labels: Sequence[str]) -> list[str]:
    """Drops the words that all labels share: `North sales`, `South sales` give `north`, `south`."""
    words = [plain(words_of(label)).split() for label in labels]
    shared = set(words[0]).intersection(*words)
    return [" ".join(word for word in each if word not in shared) for each in words]


def _are_numbered(names: list[str]) -> bool:
    """Whether the names differ only in a number, or are lettered from A."""
    stems = {re.sub(r"\d+", "#", name) for name in names}
    is_lettered = sorted(names) == list(ascii_lowercase[: len(names)])
    return is_lettered or (len(stems) == 1 and "#" in stems.pop())


def _are_places(names: list[str]) -> bool:
    names = [re.sub(r"^\d+ ", "", name) for name in names]
    pointed = sum(bool(_COMPASS.fullmatch(name)) for name in names)
    if pointed >= _TELLING_SHARE * len(names):
        return True
    places, code_lists = _gazetteer()
    # Any two short words are some country's codes, so it takes three from one list.
    coded = max(len(codes.intersection(names)) for codes in code_lists)
    named = pointed + sum(name in places for name in names)
    return max(named, coded if coded > 2 else 0) >= _TELLING_SHARE * len(names)


@cache
def _gazetteer() -> tuple[set[str], list[set[str]]]:
    """The names of countries, their regions and large cities; and each list of their codes."""
    import holidays

    names = [zone.rpartition("/")[2] for zone in available_timezones() if "/" in zone]
    names += [name for each in _territories() for name in each]
    countries = holidays.list_supported_countries(include_aliases=False)
    for country in (country for country, regions in countries.items() if regions):
        names += holidays.country_holidays(country).subdivisions_aliases
    code_lists = [set(map(plain, codes)) for codes in (countries, *countries.values())]
    return {plain(words_of(name)) for name in names if len(name) > 3}, code_lists
