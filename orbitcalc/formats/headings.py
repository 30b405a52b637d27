"""What the name of a column says: its role, and its unit, time scale or frame."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from orbitcalc.formats.ades_fields import FIELDS, UNUSED_FIELDS


class Heading(NamedTuple):
    label: str
    role: str = ""  # one of ROLES, an ADES field, or "" for a column that is not read
    tags: frozenset[str] = frozenset()
    jd_offset: float | None = None


def _by_word(meanings: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


SIGMA = "sigma sig rms err error unc uncertainty e s"
ROLES = {name.lower(): name for name in (*FIELDS, *UNUSED_FIELDS)} | _by_word(
    {
        "name": "object name objectname objectid objid obj target targetname designation desig "
        "body asteroid comet ssobjectid",
        "label": "id",
        "time": "time obstime datetime timestamp epoch t ut utc tt tdb midtime observationtime",
        "date": "date obsdate dateobs observationdate calendardate",
        "jd": "jd juliandate julianday datejd timejd epochjd obsjd datejdut",
        "mjd": "mjd modifiedjuliandate timemjd epochmjd obsmjd midpointmjd fieldmjd",
        "year": "year yr yyyy",
        "month": "month mon",
        "day": "day",
        "hour": "hour",
        "minute": "minute min",
        "second": "second sec",
        "ra": "ra rightascension alpha α obsra",
        "ra_m": "ram ramin",
        "ra_s": "ras rasec",
        "dec": "dec decl declination de delta δ obsdec",
        "dec_sign": "decsign sign",
        "dec_m": "decm dem decmin",
        "dec_s": "decs des decsec",
        "stn": "site station obscode observatory observatorycode sitecode stationcode mpccode code",
        "sigma": "sigma err error uncertainty",
        "rmsRA": " ".join(f"{word}ra ra{word}" for word in SIGMA.split()[:-2]) + " era",
        "rmsDec": " ".join(f"{word}dec dec{word}" for word in SIGMA.split()[:-2]) + " edec",
        "rmsCorr": "correlation",
        "rmsTime": "sigmatime",
        "mag": "magnitude vmag apmag",
        "band": "filter",
        "astCat": "catalog catalogue",
        **{a: f"{a} {a}s s{a} r{a} {a}0 {a}e" for a in "xyz"},
    }
)
TAGS = _by_word(
    {
        "deg": "degrees degree degs deg °",
        "hours": "hours hour hrs hr h",
        "rad": "radians rad",
        "arcsec": "arcseconds arcsec",
        "mas": "mas",
        "au": "au",
        "km": "km",
        "utc": "utc ut1 ut gmt",
        "tt": "tdt tt",
        "tdb": "tdb",
        "tai": "tai",
        "zone": "local est edt cst cdt mst mdt pst pdt cet cest bst jst msk aest ist",
        "apparent": "apparent app",
        "sun": "sun solar",
        "observer": "observer earth",
        "ecliptic": "ecliptic ecl",
        "equatorial": "equatorial eq",
        "b1950": "b1950 1950",
        "": "j2000 2000 icrf icrs astrometric hms dms hhmmss ddmmss obs mid helio iso",
    }
)
TIMES = ("time", "date", "jd", "mjd")
SCALES = {"utc", "tt", "tdb", "tai", "zone"}
ANGLE_TAGS = {"deg", "rad", "b1950", "apparent"}
SUITED = {
    **dict.fromkeys(TIMES, SCALES),
    **dict.fromkeys("xyz", frozenset({"au", "km", "sun", "observer", "ecliptic", "equatorial"})),
    **dict.fromkeys(("sigma", "rmsRA", "rmsDec"), frozenset({"arcsec", "mas", "deg", "rad"})),
    "ra": ANGLE_TAGS | {"hours"},
    "dec": ANGLE_TAGS,
}
# These yield to a plainer name: alpha may be the phase angle, and delta the distance.
DOUBTFUL = {"alpha", "delta", "epoch", "t", "code", "err", "error", "body"}
SPELLED = {"de-": "dec_sign", "ded": "dec", "decd": "dec"}


def heading(label: str) -> Heading:
    label = label.strip()
    text = label.lower().replace("−", "-")
    if offset := re.match(r"jd\W*- ?(24\d{5}(?:\.\d+)?)", text):
        rest = heading("jd" + text[offset.end() :])
        return rest._replace(label=label, jd_offset=float(offset[1]))
    name, *remark = re.split(r"[(\[]", text, maxsplit=1)
    words = re.findall(r"[^\W_]+|°", "".join(remark))
    role, tags = _role(re.sub(r"[^\w°]|_", "", name)) if len(name) < 40 else ("", set())
    role = SPELLED.get(text, role)
    if role in ("time", "date"):
        role = next((word for word in words if word in ("jd", "mjd")), role)
    if "m" not in words:  # "(h m s)" names a notation and no unit
        tags |= {TAGS[word] for word in words if word in TAGS}
    if re.search(r"(utc?|gmt)[ _]?[-+][ _]?0?[1-9]\d?\b", text) and role in TIMES:
        tags = {"zone"}
    return Heading(label, role, frozenset(tags.intersection(SUITED.get(role, ()))))


def _role(key: str, depth: int = 3) -> tuple[str, set[str]]:
    """The role of a name such as "sunxkm", and the tags that stand before and after it."""
    if key in ROLES:
        return ROLES[key], {TAGS.get(key, "")}
    for word, tag in TAGS.items() if depth else ():
        before = tag in SCALES or tag in ("sun", "observer", "apparent", "")
        for rest in (key.removesuffix(word), key.removeprefix(word) if before else key):
            if rest != key and (found := _role(rest, depth - 1))[0]:
                role, tags = found
                if not tag or tag in SUITED.get(role, ()):
                    return role, tags | {tag}
    return "", set()


def headings(labels: Iterable[str]) -> list[Heading]:
    found = [heading(part) for label in labels for part in _spread(label)]
    plain = {one.role for one in found if one.label.lower() not in DOUBTFUL}
    return [
        Heading(x.label) if x.label.lower() in DOUBTFUL and x.role in plain else x for x in found
    ]


def _spread(label: str) -> list[str]:
    """One label for three columns, as in "Sun X Y Z (au)", becomes three."""
    found = re.search(r"\bx y z\b", label, re.IGNORECASE)
    return [label[: found.start()] + a + label[found.end() :] for a in "xyz"] if found else [label]


def joined_words(words: Sequence[str]) -> Iterator[str]:
    """Labels from a header split at blanks, where "Right Ascension" or "Sun X" is one label."""
    start = 0
    while start < len(words):
        labels = [" ".join(words[start : start + count]) for count in (4, 3, 2, 1)]
        known = (x for x in labels if all(part.role for part in headings([x])) and _one_label(x))
        label = next(known, words[start])
        yield label
        start += 4 - labels.index(label)


def _one_label(label: str) -> bool:
    return not re.search(r"[)\]] [^(\[]", label)


def is_complete(found: Iterable[Heading], needs: Iterable[str]) -> bool:
    """Whether there are columns for a time and for each of the needs."""
    roles = {one.role for one in found}
    if roles & {"raStar", "delay", "doppler", "obsCenter"}:  # ADES records of other kinds
        roles |= {"ra", "dec"}
    timed = not roles.isdisjoint(TIMES) or roles >= {"year", "month", "day"}
    return timed and roles.issuperset(needs)
