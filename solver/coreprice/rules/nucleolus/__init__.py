"""The nucleolus: `search` grows a `pool` of coalitions, `stages` solves it, `prekernel` proves it.

`lookahead` and `probes` find coalitions for the pool.
It may use `rules.shapley`, `cuts`, `model` and `numerics`.
"""
