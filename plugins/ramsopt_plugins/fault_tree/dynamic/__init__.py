"""Dynamic modules: the parts of a tree in which the order of failures matters.

`partition` finds the modules, and `state_space` turns each into one node. For that, `machine` says
what follows from a failure or a repair, and `lumping` merges the states of a large module.
`clock` keeps the age of an event whose life is not exponential.
"""
