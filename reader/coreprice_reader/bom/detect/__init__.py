"""This package finds the likeliest plan for a data set's tables, given the user's mapping.

1. `profiles` describes each table, and `patterns` lists the headers that suggest each role.
2. `references` finds the columns that name a BOM's items, directly or through one other table.
3. `candidates` scores the columns that could hold prices, volumes and costs, using `weights`.
4. `proposals` builds a plan from the tables that `bom_tables` and `table_detectors` choose, within
   the user's `overrides`. A `section_builder` collects each table's roles and ambiguities,
   including those of `common_columns`.
5. `search` loads the plan, and tries alternatives if it is refused or implausible.
6. `questions` asks the user about close alternatives that change the profit.
"""
