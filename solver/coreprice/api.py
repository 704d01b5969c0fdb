"""The public names of the package. Import them from `coreprice`."""

from coreprice.allocation import Allocation, Prices, Split
from coreprice.bounds import core_range
from coreprice.certificates import check_split
from coreprice.checking import Check, check
from coreprice.errors import (
    CorepriceError,
    InputError,
    InputWarning,
    JobError,
    NoFitError,
    ServiceError,
    VerificationError,
    WaitTimeoutError,
)
from coreprice.explaining import explain
from coreprice.fitting import fit
from coreprice.formats.games import read_game, read_games
from coreprice.formats.price_lists import read_prices
from coreprice.formats.reading import Reading
from coreprice.formats.value_tables import read_values
from coreprice.game import Game
from coreprice.graphs import profit_sharing_graph
from coreprice.options import Options
from coreprice.properties import (
    check_convex,
    check_core,
    check_shapley,
    check_superadditive,
    check_totally_balanced,
)
from coreprice.rounding import round_prices
from coreprice.rules.banzhaf import banzhaf
from coreprice.rules.core import core
from coreprice.rules.egalitarian import egalitarian
from coreprice.rules.nearest import nearest
from coreprice.rules.nucleolus import nucleolus
from coreprice.rules.shapley import shapley
from coreprice.rules.tau import tau
from coreprice.selection import Selection, best_selection
from coreprice.solving import Solution, solve
from coreprice.theorems import verify
from coreprice.value_table import ValueTable

__all__ = [
    "Allocation",
    "Check",
    "CorepriceError",
    "Game",
    "InputError",
    "InputWarning",
    "JobError",
    "NoFitError",
    "Options",
    "Prices",
    "Reading",
    "Selection",
    "ServiceError",
    "Solution",
    "Split",
    "ValueTable",
    "VerificationError",
    "WaitTimeoutError",
    "banzhaf",
    "best_selection",
    "check",
    "check_convex",
    "check_core",
    "check_shapley",
    "check_split",
    "check_superadditive",
    "check_totally_balanced",
    "core",
    "core_range",
    "egalitarian",
    "explain",
    "fit",
    "nearest",
    "nucleolus",
    "profit_sharing_graph",
    "read_game",
    "read_games",
    "read_prices",
    "read_values",
    "round_prices",
    "shapley",
    "solve",
    "tau",
    "verify",
]
