"""An illustrative pump station that works while at least two of its pumps do."""

from typing import Any

# Yearly cost of owning one pump, and its characteristic life in days.
MAKES = {"economy": (900, 300), "standard": (1500, 520), "premium": (2600, 900)}
WEAR_SHAPE = 2.2
SERVICE_COST, REPAIR_COST, REPAIR_DAYS = 250, 1200, 12


def pump_station(candidate: dict[str, Any]) -> dict[str, float]:
    ownership, life = MAKES[candidate["make"]]
    pumps, interval = candidate["pumps"], candidate["service_days"]
    services = 365 / interval
    # A service renews a pump, and a repair only gets it going again.
    failures = services * (interval / life) ** WEAR_SHAPE
    down = failures * REPAIR_DAYS / (365 + failures * REPAIR_DAYS)
    station_down = down**pumps + pumps * (1 - down) * down ** (pumps - 1)
    return {
        "cost": pumps * (ownership + services * SERVICE_COST + failures * REPAIR_COST),
        "downtime": 8760 * station_down,
    }
