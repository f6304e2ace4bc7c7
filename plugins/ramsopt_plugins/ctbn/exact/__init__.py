"""The exact solver: a Markov chain for each independent group, joined by a decision diagram.

Start reading at `terms`, which calls `solver` and `first_passage`. For each group, `chain` builds a
`markov_chain`, and `transient` solves it by `squaring` or by `uniformization`. `joint` then
combines the groups through a `decision_diagram`, and `quadrature` integrates through time.

For `Copies`, `methods` chooses the method and `solvability` says what has none. A `count_chain`
joins a group's chain. A `marginal` takes the place of a chain, from `one_copy` or `renewal`.
"""
