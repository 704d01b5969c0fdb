"""The child process that solves, the handle by which its parent controls it, and their messages.

It may use `recomputations`, the store and the solver, but not `runtime`.
"""
