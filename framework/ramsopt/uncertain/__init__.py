"""The study's `[uncertain]` table: which of a problem's figures vary, and by what law.

- `entries` reads the table, and `spread` holds the law of one figure.
- `cells` finds the cells of a table that a key names, and `numbers` the numbers among the options.
- `inputs` is what a problem sees of all this during its `setup`.

`core.uncertainty` sets a problem up again for each draw of these figures.
"""
