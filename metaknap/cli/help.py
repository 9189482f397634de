"""The order of the options in `--help`: in sections, with the everyday ones first."""

import click

_SECTIONS = {
    "The problem": "capacity maximize minimize require include exclude quantity where",
    "Saving the answer": "output html json plot wide export latex by replay",
    "Further questions": "item top differ exposure start changes closest",
    "Bins, slots and periods": "bin bins-from slots slot-column precedence",
    "Dependencies, bonuses and formulas": (
        "needs-column conflicts-column given bonus shared column quantity-column step"
    ),
    "Reading the file, where a guess is wrong": (
        "profit-column weight-column name-column label-column sheet rows totals-row skip-invalid "
        "decimal day-first profit-percent encoding format instance"
    ),
    "The search": "time-limit seed target plugin set cycles evaluations ants threads polish",
    "An objective of your own": "objective journal",
    "Worker processes": "jobs scheduler retry-failed timeout",
}
_PLACES = {
    f"--{name}": (title, place)
    for title, names in _SECTIONS.items()
    for place, name in enumerate(names.split())
}
_OWN = "Options"
# To a command that studies algorithms, the search is the everyday matter.
_FIRST_IN_A_STUDY = _OWN, "The search", "Saving the answer", "Worker processes"


def sections_of(options: list[click.Parameter]) -> dict[str, list[click.Parameter]]:
    is_a_study = any("--seeds" in option.opts for option in options)
    titles = [*_FIRST_IN_A_STUDY, *_SECTIONS] if is_a_study else [*_SECTIONS, _OWN]
    sections: dict[str, list[click.Parameter]] = {title: [] for title in titles}
    for option in sorted(options, key=lambda option: _place_of(option)[1]):
        sections[_place_of(option)[0]].append(option)
    return {title: members for title, members in sections.items() if members}


def _place_of(option: click.Parameter) -> tuple[str, int]:
    name = max(option.opts, key=len)
    if name == "--help":
        return _OWN, 1
    return _PLACES.get(name, (_OWN, 0))
