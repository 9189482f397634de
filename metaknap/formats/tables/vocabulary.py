"""The usual names of columns, and of the rows that are not items."""

import re
import unicodedata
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
    "nom objet nombre nome artikel bezeichnung naam nazwa название предмет 名称 名前",
    "quantity": "quantity qty count unit piece anzahl menge quantite cantidad",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_INITIALS = {"p": "profit", "v": "profit", "w": "weight"}
_UNIT = re.compile(r"[(\[]([^)\]]*)[)\]]")
_DERIVED = {"per", "ratio", "density", "rank", "cumulative", "id"}

TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:total[es]?|totaal|totaux|sum|summe|suma|somme|gesamt(?:summe)?|"
    r"insgesamt|razem|итого|всего|合计|合計|σ)(?: (?:général|general|weight|cost|value|of all))?"
    r"(?: ?\([^)\n]*\))? ?[:=]?",
    re.IGNORECASE,
)
STATISTIC = re.compile(r"(?:average|mean|median|count):?", re.IGNORECASE)


def words(heading: Any) -> list[str]:
    """`Unit_Weights (kg)` gives `unit`, `weights`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", _UNIT.sub(" ", str(heading)[:200]))
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W\d_]+|\d+", "".join(letters).casefold())


def unit(heading: Any) -> str:
    match = _UNIT.search(str(heading)[:200])
    return match[1].strip().casefold() if match else ""


def role(heading: Any) -> str | None:
    """What a column of this name probably holds."""
    parts = words(heading)
    if len(parts) == 1 and parts[0] in _INITIALS:
        return _INITIALS[parts[0]]
    if _DERIVED & set(parts) or len(parts) > 5:
        return None
    roles = {_ROLE_OF.get(part) or _ROLE_OF.get(part.removesuffix("s")) for part in parts}
    if {"profit", "weight"} <= roles:  # Such as "value / weight".
        return None
    by_precedence = "capacity", "profit", "weight", "price", "name", "quantity"
    return next((role for role in by_precedence if role in roles), None)


def is_capacity_label(text: Any) -> bool:
    """Such as `Budget`, `Max weight` or `Knapsack capacity`, but not the item `Budget hotel`."""
    fillers = {"total", "knapsack", "bag", "available", "the", "of", "allowed", "is", "remaining"}
    return role(text) == "capacity" and all(
        part in fillers or role(part) in ("capacity", "weight", "price") for part in words(text)
    )
