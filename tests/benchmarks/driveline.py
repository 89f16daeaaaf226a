"""A simulated 30-minute drive at 4 kHz, and what halving the step does to its damage."""

from timing import best

import loadspec as ls
from loadspec.examples import truck

print(f"{best(lambda: truck.drive(minutes=30), 2):.1f} s")
coarse, fine = (truck.drive(minutes=30, substeps=substeps) for substeps in (1, 2))
for name in ("Engine shaft torque", "Transmission shaft torque"):
    before, after = (ls.pseudo_damage(ls.rainflow(drive[name]), 5.23) for drive in (coarse, fine))
    print(f"{name}: {after / before - 1:+.2%}")
