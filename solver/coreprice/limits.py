"""Sizes past which input is refused. docs/files.md and docs/rules.md state each one."""

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
CELLS = 50_000_000
CELL_CHARACTERS = 20_000  # of a database or a Parquet file
READ_SECONDS = 300  # for a database or a query, unless the mapping says otherwise
QUERY_BYTES = 2**31
XML_NESTING = 100
MEMBERSHIPS = 50_000_000
EXPLODED_MEMBERSHIPS = 10_000_000
NAME_CHARACTERS = 500  # four bytes each still fit in an entry of a PostgreSQL index
AMOUNT_DIGITS = 100
DENOMINATOR_DIGITS = 1_000
PRICE_DIGITS = 100_000
DECIMALS = 200

AUTO_EXHAUSTIVE_PLAYERS = 20
EXHAUSTIVE_PLAYERS = 36
NUCLEOLUS_KINDS = 1_000
# Above this many kinds, a connected part may have only so many memberships of kinds.
NUCLEOLUS_DENSE_KINDS, NUCLEOLUS_MEMBERSHIPS = 500, 100_000
BANZHAF_BITS = 10**9
TABLE_PLAYERS = 20
FIT_PLAYERS = 10
AWARD_SECONDS = 60  # unless --time-limit says otherwise
BREAK_EVEN_SETS = 5_000  # above this, only those that are named
FULL_COST_SETS = 20_000  # above this, a report leaves full costs to `result --by product`


def exact_digits(count: int) -> int:
    """The longest common denominator that `count` derived numbers may share and stay exact."""
    return min(DENOMINATOR_DIGITS, max(20, 10**8 // max(count, 1)))
