"""The usual names of columns, and of the rows that are not items."""

import functools
import re
import unicodedata
from collections.abc import Set
from typing import Any

_ROLES = {
    "profit": "profit value val benefit gain return revenue utility worth reward score payoff npv "
    "point importance benefice valeur wert gewinn nutzen valor beneficio ganancia lucro valore "
    "profitto waarde wartosc zysk ценность прибыль 价值 価値",
    "weight": "weight wt cost size mass volume hour time duration effort poid cout gewicht kosten "
    "investment peso coste costo custo waga koszt вес масса 重量 重さ",
    "price": "price prix preis precio preco prezzo prijs cena цена стоимость 价格 価格",
    "capacity": "capacity capacitie budget limit max maximum capacite kapazitat capacidad "
    "capacidade capacita presupuesto вместимость 容量",
    "name": "name item title label project product description object action share stock task "
    "nom objet nombre nome artikel bezeichnung naam nazwa название предмет 名称 名前 品名",
    "quantity": "quantity qty count unit piece anzahl menge quantite cantidad",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_INITIALS = {"p": "profit", "v": "profit", "w": "weight"}
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]")
# A heading with one of these holds no amount, as in "Cost per day", "Value date" or "Cost centre".
_NO_AMOUNT = {"per", "ratio", "density", "rank", "cumulative", "id", "code", "centre", "center"}
_NO_AMOUNT |= {"date", "datum", "datetime", "stamp", "timestamp", "created", "creation", "updated"}
_NO_AMOUNT |= {"modified", "posted", "currency"}


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_QUANTITIES = {
    "money": word_set(
        "cost price budget spend spending expense expenditure investment outlay cash capex salary "
        "fee fund funding money cout prix kosten preis coste costo custo precio presupuesto koszt"
    ),
    "time": word_set("time duration"),
    "mass": word_set("mass"),
    "volume": word_set("volume"),
}
_PERIODS = {
    "day": "daily|per day",
    "week": "weekly|per (week|wk)",
    "month": "monthly|pcm|per (month|mo|mth)",
    "quarter": "quarterly|per quarter",
    "year": "annual|yearly|p a|per (year|yr|annum)",
}
# Words that make a number a limit. A noun is enough by itself, as in "Budget".
LIMIT_NOUNS = word_set(_ROLES["capacity"]) - {"limit", "max", "maximum"}
AT_MOST = LIMIT_NOUNS | word_set(
    "limit limited max maximum cap available availability constraint allowed allowance ceiling "
    "most exceed rhs upper limite maximo maximal verfugbar disponible ≤"
)
AT_LEAST = word_set("min minimum least required needed lower ≥")
# With these, the number is about the past or about a choice, and limits nothing.
DERIVED = word_set("over under used spent left unused utilisation utilization last previous prior")
# With these, a part of a limit may be gone.
TAKEN = word_set("spent committed reserved remaining left")
FILLERS = word_set(
    "total knapsack bag backpack the of is are a an our my we can must not be at to for in per "
    "have has remaining annual yearly monthly weekly daily day week month year overall amount "
    "bound note resource carry carrying load"
)
SUMS = word_set(
    "total totale totaal totaux totali sum summe suma somme somma gesamt gesamtsumme insgesamt "
    "ergebnis razem итого итог всего 合计 合計 σ subtotal zwischensumme ubertrag"
)
MEANS = word_set("average avg mean median mittelwert durchschnitt moyenne promedio среднее 平均")
# These may also be an item's name, so its numbers have a say.
STATISTICS = word_set(
    "count min max minimum maximum std stdev stddev sd variance deviation media highest lowest"
)
CHOICES = word_set(
    "selected chosen used remaining slack balance difference solution optimal objective"
)
NOTES = word_set("note source summary statistic legend key comment footnote assumption remark")
NO_VALUE = word_set(
    "na n a 0 nan null none nil tbd tba tbc unknown pending missing error div ref value"
)
_BOOKED = word_set("amount amt debit credit balance betrag montant importe importo bedrag kwota")
SIDES = {"dr", "cr"}, {"d", "c"}, {"debit", "credit"}, {"s", "h"}, {"soll", "haben"}
MANDATORY = word_set(
    "mandatory required compulsory must forced obligatory essential locked exclude"
)


@functools.lru_cache(maxsize=4096, typed=True)
def words(heading: Any) -> list[str]:
    """`Unit_Weights (kg)` gives `unit`, `weights`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _UNIT.sub(" ", str(heading)[:200]))
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", "".join(letters).casefold())


def stems(text: Any) -> set[str]:
    """Its words, without plurals, and the signs of a limit."""
    singular = {w.removesuffix("s") if len(w) > 3 and w[-2] != "s" else w for w in words(text)}
    with_signs = str(text)[:200].replace("<=", "≤").replace(">=", "≥")
    return singular | set(re.findall("[≤≥]", with_signs))


def quantity(text: Any) -> str:
    """What a column or a limit of this name measures, if its words tell."""
    return next((kind for kind, known in _QUANTITIES.items() if known & stems(text)), "")


def period(text: Any) -> str:
    """`month`, for `Monthly budget` or `Cost per month`."""
    said = " ".join(re.findall(r"\w+", str(text).lower().replace("/", " per ")))
    found = (name for name, words in _PERIODS.items() if re.search(rf"\b({words})\b", said))
    return next(found, "")


def role(heading: Any) -> str | None:
    """What a column of this name probably holds."""
    parts = words(heading)
    if parts == ["cap"]:
        return "capacity"
    if len(parts) == 1 and parts[0] in _INITIALS:
        return _INITIALS[parts[0]]
    if _NO_AMOUNT & set(parts) or len(parts) > 5:
        return None
    roles = {_ROLE_OF.get(part) or _ROLE_OF.get(part.removesuffix("s")) for part in parts}
    if {"profit", "weight"} <= roles:  # Such as "value / weight".
        return None
    by_precedence = "capacity", "profit", "weight", "price", "name", "quantity"
    return next((role for role in by_precedence if role in roles), None)


def may_be_summed(heading: Any) -> bool:
    """Unlike years, dates and codes."""
    parts = set(words(heading))
    return not (parts & _NO_AMOUNT or parts <= {"year", "quarter", "month", "week", "day"})


def is_for_dates(heading: Any) -> bool:
    return bool(stems(heading) & {"date", "datum", "due", "deadline"})


def is_booked(heading: Any) -> bool:
    """Whether a column of this name holds what is booked in a ledger."""
    return bool(stems(heading) & _BOOKED)


def is_limit_label(text: Any) -> bool:
    said = stems(text)
    return bool(said & (AT_MOST | AT_LEAST)) and not said & DERIVED


def unknown_words(text: Any, known: Set[str]) -> set[str]:
    """Those that are not `known`, mere filling, numbers, or usual names of amounts."""
    return {
        word
        for word in stems(text) - known - FILLERS
        if not (word.isdigit() or quantity(word) or role(word) in ("profit", "weight", "price"))
    }
