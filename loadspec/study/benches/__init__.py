"""The kinds of bench test. Each kind has one module, which builds the test and holds its tables and its sentences.

The output files and the pages loop over `BENCHES`, so they need not know any kind. CONTRIBUTING.md says how to add one.
"""

from loadspec.study.benches.bench import Bench
from loadspec.study.benches.block import BlockTest
from loadspec.study.benches.customer import CustomerTest
from loadspec.study.benches.gearbox import GearboxTest
from loadspec.study.benches.staged import StagedTest

BENCHES: tuple[Bench, ...] = (BlockTest(), StagedTest(), GearboxTest(), CustomerTest())
