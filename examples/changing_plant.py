"""Follows a simulated first-order plant whose gain doubles, one sample at a time."""

import numpy as np

from pyrls_c import ARX

rng = np.random.default_rng(0)
# y(t) = pole * y(t-1) + gain * u(t-1). The pole is steady, so only the gain forgets quickly.
model = ARX(na=1, nb=1, memory=[1000, 10])

u = y = 0.0
for t in range(1, 601):
    gain = 0.5 if t <= 300 else 1.0
    y = 0.8 * y + gain * u + rng.normal(0, 0.02)
    u = rng.normal()
    model.update(u, y)
    if t % 100 == 0:
        pole, found = map("{:.3f} +- {:.3f}".format, model.theta, model.margins)
        print(f"t = {t}: pole {pole}, gain {found}")
