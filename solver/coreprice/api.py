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
from coreprice.formats.games import read_game, read_games
from coreprice.game import Game
from coreprice.graphs import profit_sharing_graph
from coreprice.options import Options
from coreprice.rounding import round_prices
from coreprice.rules.core import core
from coreprice.rules.shapley import shapley
from coreprice.selection import Selection, best_selection
from coreprice.solving import Solution, solve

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
    "Selection",
    "ServiceError",
    "Solution",
    "Split",
    "VerificationError",
    "WaitTimeoutError",
    "best_selection",
    "check",
    "check_split",
    "core",
    "core_range",
    "explain",
    "profit_sharing_graph",
    "read_game",
    "read_games",
    "round_prices",
    "shapley",
    "solve",
]
