"""What the names and marks in laboratories' sheets mean.

The names are those of common LIMS exports, the US Water Quality Portal, the EEA's Waterbase, and
the national formats of England, France, Germany and the Netherlands.
"""

import re
import unicodedata
from collections.abc import Iterable
from enum import Enum, auto


class Role(Enum):
    """The part that a column plays beside a result."""

    ANALYTE = auto()
    RESULT = auto()
    UNIT = auto()
    LIMIT = auto()
    FRACTION = auto()  # dissolved or total
    BASIS = auto()  # such as nitrate as N or as NO3
    QUALIFIER = auto()
    STATUS = auto()  # may mark a blank, a spike or a rejected result
    BELOW = auto()  # true for a result below the limit
    DETECTED = auto()  # false for a result below the limit
    PLACE = auto()  # a number that says where or when the sample was taken
    DETAIL = auto()  # describes one analysis, and so does not identify the sample


_ANALYTE = (
    r"analyt[eo]?|analito|parameter|parametr[eo]|param|parm|characteristic|determinand|constituent"
    r"|compound|chemical|substance|component|variable|kenngro(ss|s)e|messgro(ss|s)e|stoff?"
)
_LIMIT = (
    r"(detection|quantitation|quantification|report(ing)?|det)(limit|level)|limitof|limite?de"
    r"|(nachweis|bestimmungs|rapportage|detectie)gren[zs]"
)
# Patterns for whole names, as `fold` leaves them. Within a role, the surest comes first.
_NAMES = {
    Role.ANALYTE: (
        rf"(lab|result|lb|lblong|libelle|nom|nombre|observedproperty)?({_ANALYTE})"
        r"(name|nm|label|omschrijving|bezeichnung)?",
        rf"(lab|cd|code|observedproperty)?({_ANALYTE})(code|cd|id|abbreviation|description)",
        r"(test|analysis|assay|determination|measurand|element|property)(name)?",
    ),
    Role.RESULT: (
        r"(final|reported|lab|numeric|formatted|analytical)?result(s|at|ado)?"
        r"(measure|observed)?(value|va|numeric|num)?",
        r"(mess|meet|numerieke)?(wert|waarde)|(mess)?ergebnis|risultato|rsana",
        r"(data|measured?|measurement|reported|numeric)?(value|valeur|valore?)",
        r"(analyte)?(concentration|conc|konzentration)|amount|measurement|reading",
    ),
    Role.UNIT: (r".*(units?|uom|einheit|eenheid|unite|unidad(es)?|unita)(code|cd|label|name)?\d*",
                r"unit(s?of\w+|emesure)|symunitemesure"),
    Role.LIMIT: (
        r"(procedure|lab)?(m?rl|[pl]?ql|l?lo[qr]|bg|lq(ana)?)(value)?|.*report(ing)?limit",
        rf"(procedure|lab)?(m?dl|lod|n[w]?g|ld(ana)?)(value)?|.*({_LIMIT}).*",
    ),
    Role.FRACTION: (r"(lb)?(result)?(sample)?fra[ck]tion(text|name|analysee)?|totalordissolved",),
    Role.QUALIFIER: (r".*(qual|flag|remark|censor|condition|prefix|operator|sign|zeichen).*|q\d*",),
    Role.BASIS: (r".*speciation(name)?|(result)?basis|(report|express)edas|hoedanigheid(code)?",),
    Role.STATUS: (r".*(status|(sample|activity|qc)type|qual|flag).*",),
    Role.BELOW: (r".*(below(lo[dq]|[mr]?dl|det|limit)|censored|nondetect|lessthan|bdl).*",),
    Role.DETECTED: (r"(is|result)?detect(ed|flag)(yn)?",),
    Role.PLACE: (r"(sample)?(depth|tiefe)(c?m|ft)?|lat(itude)?|lon(gitude)?|year|month|day|time",),
    Role.DETAIL: (
        r".*(method|verfahren|anal[yi]|prep|batch|dilution|instrument|comment|bemerkung|remark"
        r"|qual|flag|status|uncertain|precision|result|limit|updated|pcode|casn|casrn).*|cas|notes?",
    ),
}  # fmt: skip
# Marks in a qualifier column, in lower case.
BELOW_MARK = re.compile(
    r"(<|≤|&lt;)[^>]{0,12}|lt|uj?|n\.?\s?[dn]\.?|b\.?[dq]\.?l\.?|bl[dq]|not?[ -]?detect(ed)?"
    r"|.*\b(below|less than)\b.*\b(limit|level|detection|lo[dq]|[mr]?dl)\b.*"
    r"|\w* ?\(?< (au )?seuil de (d.tection|quantification).*"
)
ABOVE_MARK = re.compile(
    r">=?|≥|&gt;|gt|.*\babove\b.*\b(limit|range)\b.*|\w* ?> (au )?seuil de saturation"
)
DOUBTFUL_MARK = re.compile(r"r|.*\b(rejected|invalid|suspect|blank|spiked?|incorrecte?)\b.*")
YES = frozenset({"true", "yes", "y", "t", "1", "1.0"})
NO = frozenset({"false", "no", "n", "f", "0", "0.0"})


def fold(name: object) -> str:
    """Return a name in lower case, with only its letters and digits, and without accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def with_role(names: Iterable[str], role: Role) -> list[str]:
    """Return the names that suggest a role, the surest first. A unit in brackets is ignored."""
    folded = {name: fold(re.sub(r"\s*[(\[].*[)\]]$", "", str(name))) for name in names}
    found = (n for pattern in _NAMES[role] for n in folded if re.fullmatch(pattern, folded[n]))
    return list(dict.fromkeys(found))
