import numpy as np
import pytest


@pytest.fixture
def random_parts():
    def random_parts(seed, parts=2, bases=2):
        """Rows with unlike bases. With no bases there is one shelf."""
        rng = np.random.default_rng(seed)
        rows = []
        for part in range(parts):
            common = {
                "part": f"p{part}",
                "cost": int(rng.integers(2, 6)),
                "turnaround": rng.uniform(0.1, 0.5),
                "quantity": int(rng.integers(1, 3)),
            }
            if not bases:
                rows.append(common | {"demand_rate": rng.uniform(0.5, 6)})
            for base in range(bases):
                at_base = {
                    "site": f"b{base}",
                    "demand_rate": rng.uniform(0.3, 3),
                    "local_share": rng.choice([0, 0.3, 0.7]),
                    "local_time": rng.uniform(0, 0.3),
                    "shipping_time": rng.uniform(0.01, 0.2),
                }
                rows.append(common | at_base)
        return rows

    return random_parts
