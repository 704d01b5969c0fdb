"""Sizes past which input is refused. docs/files.md and docs/rules.md state each one."""

FILE_BYTES = 2**30
UNPACKED_BYTES = 2**30
SHEET_CELLS = 50_000_000
MEMBERSHIPS = 50_000_000
NAME_CHARACTERS = 500  # four bytes each still fit in an entry of a PostgreSQL index
AMOUNT_DIGITS = 100
DENOMINATOR_DIGITS = 1_000
PRICE_DIGITS = 100_000
DECIMALS = 200

AUTO_EXHAUSTIVE_PLAYERS = 20
EXHAUSTIVE_PLAYERS = 36
