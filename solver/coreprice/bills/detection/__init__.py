"""Which table of a bill is which, and which column plays which role.

A list of header names is never complete, so the words of a header only suggest its role (`roles`),
and the values that tables share settle the keys (`items`, `joins`).

`gathering` opens the `candidates`, `recognising` tells a bill from a batch of games, and `choosing`
makes a `bill_table` of each that belongs. It finds the bom first (`boms`, `bom_keys`, `bom_roles`)
and then the tables around it (`joins`, `table_roles`). `unused` warns of what is left over. This
folder may use `bills.headers`, `bills.mapping`, `tables` and `sheets`.
"""
