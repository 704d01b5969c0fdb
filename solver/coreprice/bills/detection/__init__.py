"""Tables and a user's mapping to the likeliest plan. It is a search for the whole reading.

1. `profiles` looks at each column once, and `patterns` has the headers that suggest each role.
2. `references` finds the columns that name the items of a bill, directly or through one table.
3. `bom` lists the ways in which a table could be the bom, and `uses` the tables that could give its
   prices, volumes and costs. `weights` has the points of each piece of evidence.
4. `proposals` makes a plan of the best: `figures` and `packages` choose its other tables, and
   `table_roles` their columns. Each is one of the `drafts`, and each rival becomes a doubt.
5. `search` reads the plan, tries its rivals if it is not credible, and asks about the close ones.
"""
