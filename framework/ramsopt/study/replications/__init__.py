"""Several calls of a noisy model for each candidate, within a budget that counts calls.

`plan` divides the budget, and `calls` makes and keeps the calls. After the search, `choice` spends
what is left: on `halving` under "auto", and then on the study's usual confirmation. `ladder` gives
the halving candidates with more room within a limit.
"""
