"""Runs an evaluator: in this process, on local workers, or on an executor.

A batch of candidates passes through these modules, in this order:

- `runner` takes what it can from the store, and hands the other rows to a backend.
- `serial` and `parallel` are the backends, and `settings` chooses one. `parallel` shares the rows
  among a pool of workers, which comes from `processes` or `executors`.
- `job` runs wherever the evaluator does. It decides how many rows go into one call.
- `measure` makes the call, and checks what comes back.
- `watch` confirms that the model's files have not changed, and `runner` then stores the values.

`draws` and `seeded` wrap the evaluator, so that evaluations at drawn inputs and replications take
the same way.
"""
