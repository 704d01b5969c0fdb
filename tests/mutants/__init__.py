"""Mutation testing: how many deliberate faults in the money code do the solver's tests notice?

mutmut makes the faults. Its own runner collects the tests anew for each, and runs all that reach
the function, which takes many hours here. So `trials` collects them once, and runs only those that
reach the changed line.
"""
