"""Bayesian networks of tests, through pgmpy.

`reading` and `writing` convert between files and variables. `model` matches a file's variables to
the system, and `elimination` says what results mean. `export` makes the variables of a diagnosis.
"""
