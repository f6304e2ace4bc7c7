"""What a study does with its uncertain inputs.

- `draws` gets candidates' values at the draws, from the store or from a backend.
- `racing` adds to each candidate the metrics of the limits with a `confidence`. `margins` lets an
  optimizer that knows only the stated inputs search under such limits.
- `robustness` describes the recommendation, among the `rivals`, with the shares from `drivers`.
- `estimates` has the probabilities and quantiles, with their standard errors.
  `control_variate` sharpens the probabilities. It shares `polynomials` with `drivers`.
"""
