"""Tracks a battery's resistance and open-circuit voltage from a CSV log.

    python examples/battery.py LOG.csv [CURRENT_COLUMN VOLTAGE_COLUMN]

The model is voltage = resistance * current + open-circuit voltage, with discharge negative.
"""

import sys

import numpy as np

from pyrls_c import RLS


def main(path: str, current: str = "current_A", voltage: str = "voltage_V") -> None:
    log = np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8-sig")
    X = np.column_stack([log[current], np.ones(len(log))])

    # The resistance changes over thousands of samples, and the voltage within a few.
    cell = RLS(2, memory=[1000, 2])

    print("   row  resistance (ohm)  95% margin  open-circuit voltage (V)  95% margin")
    for rows in np.array_split(np.arange(len(log)), min(10, len(log))):
        cell.run(X[rows], log[voltage][rows])
        # Until the current has changed, nothing can tell the two parameters apart.
        theta, margins = np.where(cell.health.informed, [cell.theta, cell.margins], np.nan)
        print(f"{rows[-1]:6} {theta[0]:17.4f} {margins[0]:11.4f}", end=" ")
        print(f"{theta[1]:25.3f} {margins[1]:11.3f}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 4):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(f"battery.py: {error}")
