"""Tooth-root and pitting life of cylindrical gears, in the manner of ISO 6336-6.

Lengths are in mm, torques in Nm and stresses in MPa. The geometry, Z_H, Z_B and the loaded widths follow
IACS UR M56 (Rev. 4), which restates that standard. The other influence factors are the user's.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from loadspec.base import checks
from loadspec.base.checks import Floats
from loadspec.base.errors import SettingError, suggest
from loadspec.base.names import PITTING_SLOPE
from loadspec.base.words import number, percent
from loadspec.counting.revolutions import FLANKS
from loadspec.fatigue.sn_curve import MinerRule, SNCurve
from loadspec.signal.channel import Finding

MODES = ("root", "pitting")


@dataclass(frozen=True)
class Material:
    """The S-N curves of a gear material for tooth-root failure and pitting. The defaults are for case-carburised steel.

    The slopes are in terms of torque, and the knees are numbers of cycles. An `overload` is the torque at the static
    strength divided by the torque at the knee. If it is not given, it is read from the default curve at the `static`
    number of cycles.
    """

    root_slope: float = 8.738
    root_knee: float = 3e6
    root_static: float = 1e3
    pitting_slope: float = PITTING_SLOPE
    pitting_knee: float = 5e7
    pitting_static: float = 1e5
    rule: MinerRule = "elementary"
    root_overload: float | None = None
    pitting_overload: float | None = None

    def overload(self, mode: str) -> float:
        """Return the static strength in one failure mode, as a multiple of the torque at the knee.

        The static strength is not part of the fatigue curve, so it does not change with that curve's slope or knee.
        """
        if mode == "root":
            return self.root_overload or (Material.root_knee / self.root_static) ** (1 / Material.root_slope)
        return self.pitting_overload or (Material.pitting_knee / self.pitting_static) ** (1 / PITTING_SLOPE)


@dataclass(frozen=True)
class Gear:
    """A gear, rated for each failure mode either by its torque at the knee of the S-N curve, or by geometry and strength.

    `form_factor` is Y_F Y_S Y_β. `root_load_factor` and `flank_load_factor` are the products of the K factors.
    `contact_factor` is Z_ε Z_β, and `elasticity` is Z_E. A strength is the stress at the knee, with every allowance
    included. A `single_pair_factor` replaces the computed Z_B.
    """

    name: str
    teeth: int
    rated_root_torque: float | None = None
    rated_pitting_torque: float | None = None
    module: float | None = None
    face_width: float | None = None
    helix_angle: float = 0.0
    pressure_angle: float = 20.0
    form_factor: float | None = None
    root_strength: float | None = None
    flank_strength: float | None = None
    root_load_factor: float = 1.0
    flank_load_factor: float = 1.0
    contact_factor: float = 1.0
    elasticity: float = 189.8
    material: Material = Material()
    single_pair_factor: float | None = None

    def _given(self, *names: str) -> list[float]:
        if lacking := [name for name in names if getattr(self, name) is None]:
            raise SettingError(f"Gear {self.name!r} needs {', '.join(lacking)}, or else a rated torque.")
        return [checks.positive(f"{self.name}: {name}", getattr(self, name)) for name in names]

    @property
    def diameter(self) -> float:
        """The diameter of the reference circle, in mm."""
        return self.teeth * self._given("module")[0] / math.cos(math.radians(self.helix_angle))

    @property
    def _transverse_angle(self) -> float:
        pressure, helix = math.radians(self.pressure_angle), math.radians(self.helix_angle)
        return math.atan(math.tan(pressure) / math.cos(helix))

    def _common_width(self, mate: "Gear") -> float:
        return min(self._given("face_width")[0], mate.face_width or math.inf)

    def root_stress(self, torque: float, mate: "Gear | None" = None) -> float:
        """Return the tooth-root stress at this torque, F_t / (b m_n) × Y × K.

        If the `mate` is narrower, the width that carries load reaches only one module beyond it on each side (M56.1.4).
        """
        width, module, form = self._given("face_width", "module", "form_factor")
        if mate is not None:
            width = min(width, self._common_width(mate) + 2 * module)
        return 2000 * torque / self.diameter / (width * module) * form * self.root_load_factor

    def single_pair_contact(self, mate: "Gear") -> float:
        """Return the single pair contact factor: Z_B for a pinion, or Z_D for a wheel.

        It is the contact stress where one pair of teeth first carries the whole load, divided by the stress at the
        pitch point. It follows M56.2.3, for teeth with an addendum of one module and no profile shift.
        """
        if self.single_pair_factor is not None:
            return self.single_pair_factor
        helix, pressure = math.radians(self.helix_angle), self._transverse_angle
        overlap = self._common_width(mate) * math.sin(helix) / (math.pi * self._given("module")[0])
        if overlap >= 1:
            return 1.0
        # These are the tangents of the pressure angle at each gear's tip, and at the pitch point.
        tip, mate_tip = (
            math.sqrt(((1 + 2 * math.cos(helix) / gear.teeth) / math.cos(pressure)) ** 2 - 1)
            for gear in (self, mate)
        )
        pitch = math.tan(pressure)
        contact_ratio = (self.teeth * (tip - pitch) + mate.teeth * (mate_tip - pitch)) / math.tau
        radii = (tip - math.tau / self.teeth) * (mate_tip - (contact_ratio - 1) * math.tau / mate.teeth)
        if radii <= 0:
            raise SettingError(
                f"Gear {self.name!r} has only {self.teeth} teeth, so it cannot mesh without a profile shift. "
                "Give its single_pair_factor."
            )
        spur = pitch / math.sqrt(radii)
        return max(spur - overlap * (spur - 1), 1.0)

    def contact_stress(self, torque: float, mate: "Gear") -> float:
        """Return the contact stress at this torque, for external gears without profile shift.

        The stress is Z_B Z_H Z_E Z √(F_t / b × (1/d + 1/d_mate) × K).
        """
        pressure = self._transverse_angle
        base_helix = math.atan(math.tan(math.radians(self.helix_angle)) * math.cos(pressure))
        zone = math.sqrt(2 * math.cos(base_helix) / (math.cos(pressure) * math.sin(pressure)))
        curvature = (1 + self.teeth / mate.teeth) / self.diameter
        line_load = 2000 * torque / self.diameter / self._common_width(mate) * self.flank_load_factor
        factors = self.single_pair_contact(mate) * zone * self.elasticity * self.contact_factor
        return factors * math.sqrt(line_load * curvature)

    def curve(self, mode: str, mate: "Gear") -> SNCurve:
        """Return the S-N curve of one failure mode in the mesh with `mate`: tooth loads to failure against this gear's torque."""
        material = self.material
        if checks.one_of("failure mode", mode, MODES) == "root":
            knee = self.rated_root_torque or self._given("root_strength")[0] / self.root_stress(1, mate)
            return SNCurve(material.root_slope, knee, material.root_knee, material.rule)
        if self.rated_pitting_torque:
            knee = self.rated_pitting_torque
        else:
            knee = (self._given("flank_strength")[0] / self.contact_stress(1, mate)) ** 2
        return SNCurve(material.pitting_slope, knee, material.pitting_knee, material.rule)


@dataclass(frozen=True, eq=False)
class Flow:
    """The torque and revolutions of one power source, sample by sample, and their path through the gears.

    The path names the gears in pairs, driver then driven. Each driven gear is on one shaft with
    the next driver, or is that driver if it is an idler.
    """

    path: Sequence[str]
    torque: Floats
    turns: Floats


@dataclass(frozen=True, eq=False)
class ToothLoad:
    """The torque and revolutions of one gear in one mesh. A positive torque loads the flank by which the gear is driven."""

    gear: Gear
    mate: Gear
    torque: Floats
    turns: Floats


def tooth_loads(gears: Mapping[str, Gear], flows: Sequence[Flow]) -> list[ToothLoad]:
    """Return the load on each gear in each mesh, from motors that act at the same time. Torques on the same mesh add up."""
    loads: dict[tuple[str, str], ToothLoad] = {}
    for flow in flows:
        if unknown := [name for name in flow.path if name not in gears]:
            raise SettingError(f"A path names the unknown gear {unknown[0]!r}. {suggest(unknown[0], gears)}")
        if len(flow.path) % 2:
            raise SettingError(
                f"The path {list(flow.path)} must name its gears in pairs, driver then driven."
            )
        ratio = 1.0
        for driver, driven in zip(flow.path[::2], flow.path[1::2], strict=True):
            after = ratio * gears[driven].teeth / gears[driver].teeth
            for name, mate, scale in ((driver, driven, -ratio), (driven, driver, after)):
                load = ToothLoad(gears[name], gears[mate], scale * flow.torque, flow.turns / abs(scale))
                loads[name, mate] = _added(loads[name, mate], load) if (name, mate) in loads else load
            ratio = after
    return list(loads.values())


def _added(one: ToothLoad, other: ToothLoad) -> ToothLoad:
    turns = float(one.turns.sum()), float(other.turns.sum())
    if abs(turns[0] - turns[1]) > 0.1 * max(turns):
        raise SettingError(
            f"Two torque channels drive gear {one.gear.name!r} at the same time, but they disagree about its speed. "
            f"One gives it {number(turns[0])} revolutions, and the other {number(turns[1])}. "
            "Check the numbers of teeth, the paths and the speed channels."
        )
    return ToothLoad(one.gear, one.mate, one.torque + other.torque, one.turns)


@dataclass
class GearDamage:
    """The Miner's sums of one gear, by failure mode and by side of the tooth."""

    gear: Gear
    sums: dict[tuple[str, int], float] = field(default_factory=dict)
    revolutions: float = 0.0
    peak_torque: float = 0.0
    overloaded: dict[str, float] = field(default_factory=dict)

    def add(self, load: ToothLoad) -> None:
        """Add the damage from the loads of one mesh."""
        self.revolutions += float(load.turns.sum())
        peak = float(np.abs(load.torque).max(initial=0))
        self.peak_torque = max(self.peak_torque, peak)
        for mode in MODES:
            curve = self.gear.curve(mode, load.mate)
            used = load.turns / curve.cycles_to_failure(np.abs(load.torque))
            for side in FLANKS.values():
                added = float(used[side * load.torque > 0].sum())
                self.sums[mode, side] = self.sums.get((mode, side), 0.0) + added
            static = curve.knee_amplitude * self.gear.material.overload(mode)
            if peak > static:
                self.overloaded[mode] = max(self.overloaded.get(mode, 0), peak / static - 1)

    def damage(self, mode: str | None = None) -> float:
        """Return the Miner's sum of the worse side of the tooth, in one failure mode or else in the worse of the two modes."""
        return max((total for (name, _), total in self.sums.items() if mode in (None, name)), default=0.0)

    @property
    def findings(self) -> list[Finding]:
        """The warnings about loads above the static strength, where the S-N curve is not valid."""
        text = "The torque on gear {!r} is {} above its static limit for {} failure, so the gear may fail at once."
        return [
            Finding("static-limit", text.format(self.gear.name, percent(excess), mode), "warning")
            for mode, excess in self.overloaded.items()
        ]


def gear_damages(gears: Mapping[str, Gear], loads: Sequence[ToothLoad]) -> dict[str, GearDamage]:
    """Return the Miner's sums of every gear, by the gear's name."""
    damages = {name: GearDamage(gear) for name, gear in gears.items()}
    for load in loads:
        damages[load.gear.name].add(load)
    return damages
