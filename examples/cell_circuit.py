"""Finds a cell's two resistances and its time constant from a CSV log, with a Box-Jenkins model.

    python examples/cell_circuit.py LOG.csv

The log has the columns time_s, current_A and voltage_V, at even steps.

The cell is a resistance R0 in series with R1 and a capacitor side by side, whose time constant is
tau. With p = exp(-period / tau), the voltage follows the current by

    (b0 + b1 / z) / (1 - p / z),   where b0 = R0 and b1 = R1 (1 - p) - p R0.

The open-circuit voltage wanders, so the model is fitted to the changes from row to row.
"""

import sys

import numpy as np

from pyrls_c import BJ


def resistances(theta: np.ndarray) -> list[float]:
    b0, b1, *_, pole = theta
    return [b0, (b1 + pole * b0) / (1 - pole)]


def main(path: str) -> None:
    log = np.genfromtxt(path, delimiter=",", names=True, encoding="utf-8-sig")
    period = np.median(np.diff(log["time_s"]))
    model = BJ(nb=2, nc=1, nd=1, nf=1, delay=0, period=period)

    print("   row  R0 (ohm)  R1 (ohm)  tau (s)   95% margins of those three")
    changes = np.diff(log["current_A"]), np.diff(log["voltage_V"])
    for rows in np.array_split(np.arange(len(log) - 1), 5):
        model.run(*(signal[rows] for signal in changes))
        (r0, r1), (r0_margin, r1_margin) = model.derive(resistances)
        (tau,), (tau_margin,) = model.derive("time_constants")
        print(f"{rows[-1]:6} {r0:9.4f} {r1:9.4f} {tau:8.1f}", end=" ")
        print(f"{r0_margin:10.5f} {r1_margin:9.5f} {tau_margin:7.1f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(sys.argv[1])
    except (OSError, ValueError) as error:
        sys.exit(f"cell_circuit.py: {error}")
