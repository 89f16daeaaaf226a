"""The kinds of bench test. Each has one module, with its builder, its tables and its sentences.

The outputs and the pages loop over `BENCHES`, and name no kind. CONTRIBUTING.md says how to add one.
"""

from loadspec.study.benches.bench import Bench
from loadspec.study.benches.block import BlockTest
from loadspec.study.benches.customer import CustomerTest
from loadspec.study.benches.gearbox import GearboxTest
from loadspec.study.benches.staged import StagedTest

BENCHES: tuple[Bench, ...] = (BlockTest(), StagedTest(), GearboxTest(), CustomerTest())
