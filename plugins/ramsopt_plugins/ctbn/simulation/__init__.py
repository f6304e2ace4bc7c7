"""The Monte Carlo solver, which samples histories of the network in a compiled loop.

`layout` turns the network into the tables that `kernel` reads. `sampler` runs the kernel and adds
up each term. `estimation` turns those sums into measures with standard errors, which `rare_events`
widens where few events were seen.

The kernel takes its random times and the order of its events from `clocks`. It leaves `Copies` to
`copies_kernel`, whose records `copies_layout` makes. `fleet` repeats the tables for each system.
"""
