"""From the tables of a bill of materials to a game, in one pass of plain steps.

`detection` finds the tables and their roles from their `headers` and values, and a `mapping` can
override it. `counting` leaves out the rows that do not count, and `keys` spells items alike in all
tables. `measures` and `quantities` read how much each line takes, `products`, `sales`, `costs`,
`materials` and `packages` read the money, and `explosion` multiplies it through. `assembling` runs
the steps, `doubts` compares their results, and `inspection` reports them. This folder may use
`tables`, `sheets` and `model`.
"""
