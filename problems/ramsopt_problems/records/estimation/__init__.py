"""The mathematics of life data, which knows nothing of tables or studies.

`lifetimes` holds the data and `laws` the models. `likelihood` joins them. `maximum` finds the
estimate and its intervals, and `posterior` merges the likelihood with a `prior`. `nonparametric`
gives the points of a probability plot.
"""
