"""The run store, which keeps every evaluation so that a run can be resumed.

- `folder` opens the store of an output folder, or sets it aside if it is for another model.
- `database` reads and writes evaluations. It gets its file from `connection`, which uses `lock`.
  `series` serves those of one run, at the stated inputs or at the draws.
- `network_drive` words the warning for a folder in which SQLite's guarantees may not hold.
- `provenance` records what the values came from, and compares that with the present study. It
  builds on `fingerprint`, which builds on `digest` for live objects and on `code_digest` for a
  plugin's source. `package_walk`, `reachable_code` and `statements` find the part that counts,
  and `imported_code` adds the user's other modules that this part imports.
  `constructor_state` picks the attributes that count, where a class has its own `__init__`.
- `ranges` carries values over when only the set of candidates has changed.
- `replica` keeps copies of the study's files, so that the run can be reopened without them.
"""
