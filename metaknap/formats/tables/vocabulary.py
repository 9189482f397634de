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
_DERIVED = {"per", "ratio", "density", "rank", "cumulative", "id"}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_QUANTITIES = {
    "money": _set(
        "cost price budget spend spending expense expenditure investment outlay cash capex salary "
        "fee fund funding money cout prix kosten preis coste costo custo precio presupuesto koszt"
    ),
    "time": _set("time duration"),
    "mass": _set("mass"),
    "volume": _set("volume"),
}
# Words that make a number a limit. A noun is enough by itself, as in "Budget".
LIMIT_NOUNS = _set(_ROLES["capacity"]) - {"limit", "max", "maximum"}
AT_MOST = LIMIT_NOUNS | _set(
    "limit limited max maximum cap available availability constraint allowed allowance ceiling "
    "most exceed rhs upper limite maximo maximal verfugbar disponible ≤"
)
AT_LEAST = _set("min minimum least required needed lower ≥")
# With these, the number is about the past or about a choice, and limits nothing.
DERIVED = _set("over under used spent left unused utilisation utilization last previous prior")
FILLERS = _set(
    "total knapsack bag backpack the of is are a an our my we can must not be at to for in per "
    "have has remaining annual yearly monthly weekly daily day week month year overall amount "
    "bound note resource carry carrying load"
)
SUMS = _set(
    "total totale totaal totaux totali sum summe suma somme somma gesamt gesamtsumme insgesamt "
    "ergebnis razem итого итог всего 合计 合計 σ subtotal zwischensumme"
)
MEANS = _set("average avg mean median mittelwert durchschnitt moyenne promedio среднее 平均")
# These may also be an item's name, so its numbers have a say.
STATISTICS = _set(
    "count min max minimum maximum std stdev stddev sd variance deviation media highest lowest"
)
CHOICES = _set("selected chosen used remaining slack balance difference solution optimal objective")
NOTES = _set("note source summary statistic legend key comment footnote assumption remark")
NO_VALUE = _set(
    "na n a 0 nan null none nil tbd tba tbc unknown pending missing error div ref value"
)
MANDATORY = _set("mandatory required compulsory must forced obligatory essential locked exclude")


@functools.lru_cache(maxsize=4096, typed=True)
def words(heading: Any) -> list[str]:
    """`Unit_Weights (kg)` gives `unit`, `weights`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _UNIT.sub(" ", str(heading)[:200]))
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", "".join(letters).casefold())


def stems(text: Any) -> set[str]:
    """Its words, without plurals."""
    return {
        word.removesuffix("s") if len(word) > 3 and word[-2] != "s" else word
        for word in words(text)
    } | set(re.findall("[≤≥]", str(text)[:200].replace("<=", "≤").replace(">=", "≥")))


def quantity(text: Any) -> str:
    """What a column or a limit of this name measures, if its words tell."""
    return next((kind for kind, known in _QUANTITIES.items() if known & stems(text)), "")


def role(heading: Any) -> str | None:
    """What a column of this name probably holds."""
    parts = words(heading)
    if parts == ["cap"]:
        return "capacity"
    if len(parts) == 1 and parts[0] in _INITIALS:
        return _INITIALS[parts[0]]
    if _DERIVED & set(parts) or len(parts) > 5:
        return None
    roles = {_ROLE_OF.get(part) or _ROLE_OF.get(part.removesuffix("s")) for part in parts}
    if {"profit", "weight"} <= roles:  # Such as "value / weight".
        return None
    by_precedence = "capacity", "profit", "weight", "price", "name", "quantity"
    return next((role for role in by_precedence if role in roles), None)


def count_known(text: str) -> int:
    return sum(role(part) is not None for part in re.split(r"[,;\t|\r\n]", text) if len(part) > 1)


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
