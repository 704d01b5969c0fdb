"""The table of rules.

A rule is a module here with a function of its own name, which takes a game (and a reference, if
its entry says so) and returns an Allocation. A module that cannot serve every game also has
`admit(game)`, which raises InputError. One whose prices can leave the core also has `parts(game)`,
which explains them. Modules load on first use, to keep start-up short.
"""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from coreprice.errors import InputError, quote


@dataclass(frozen=True)
class Rule:
    name: str
    always_in_core: bool = True
    needs_reference: bool = False
    # Milliseconds for a small game, so that its jobs can be claimed several at a time.
    quick: bool = True

    @property
    def module(self) -> ModuleType:
        return import_module(f"{__name__}.{self.name}")


RULES = {
    rule.name: rule
    for rule in [
        Rule("shapley"),
        Rule("core"),
        Rule("egalitarian"),
        Rule("nearest", needs_reference=True),
        Rule("nucleolus", quick=False),
        Rule("tau", always_in_core=False),
        Rule("banzhaf", always_in_core=False),
    ]
}
DEFAULT_RULES = ("shapley", "core")


def rule_named(name: str) -> Rule:
    if name not in RULES:
        raise InputError(f"there is no rule {quote(name)}: choose from {', '.join(RULES)}")
    return RULES[name]
