"""What planning knows of units beyond their outages; storage; and demand response."""

import math
from dataclasses import dataclass, field

from adequacy.model.outages import OutageMode

# The columns of a net's storage that only a study that follows its charge can use.
BATTERY_COLUMNS = "min_p_mw, max_p_mw, min_e_mwh, max_e_mwh and soc_percent"


@dataclass(frozen=True)
class UnitData:
    """Data on the unit called `name`. Hours count from zero, along the case's load profile.

    `output_mw` is the most that the unit can give in each hour; it is empty for a dispatchable unit.
    `outage_rate_variance` is the variance of the probability that it is below full capacity.
    """

    name: str
    cost_per_mwh: float | None = None
    energy_limit_mwh_per_yr: float | None = None
    commissioning_probability: float = 1.0
    outage_rate_variance: float = 0.0
    output_mw: tuple[float, ...] = ()
    maintenance_hours: tuple[range, ...] = ()


@dataclass(frozen=True)
class Storage:
    """A battery, or with inflow a reservoir or a solar-thermal plant.

    `power_mw` limits discharge, and `charge_mw` what it draws from the grid: `power_mw`, if that is None.
    `efficiency` is the share of that draw which is stored. `intake_mw` limits all charging, from the grid
    and from inflow together. `injection_mw` limits discharge and inflow together: `power_mw`, if None.
    """

    name: str
    power_mw: float
    energy_mwh: float
    efficiency: float
    initial_mwh: float
    node: int | None = None
    # Not in the repr, from which the hashes in stored checkpoints were made.
    area: str = field(default="", repr=False)
    outage: OutageMode | None = field(default=None, repr=False)
    charge_mw: float | None = field(default=None, repr=False)
    discharge_efficiency: float = field(default=1.0, repr=False)
    carryover_per_h: float = field(default=1.0, repr=False)
    inflow_mw: float = field(default=0.0, repr=False)
    inflow_efficiency: float = field(default=1.0, repr=False)
    intake_mw: float = field(default=math.inf, repr=False)
    injection_mw: float | None = field(default=None, repr=False)

    @property
    def is_plain(self) -> bool:
        """Whether it never fails, has one rating and no inflow, and loses energy only on charging."""
        sizes = (self.power_mw, self.energy_mwh, self.efficiency, self.initial_mwh)
        return self == Storage(self.name, *sizes, self.node, self.area)


@dataclass(frozen=True)
class DemandResponse:
    """Load that can be put off, by up to `power_mw` and `energy_mwh`, and must be served within `payback_h`.

    A MWh put off adds `borrow_efficiency` to what is owed, and each MWh owed takes `payback_share` to repay.
    With a share of zero nothing is repaid, and the energy is available again when the window ends.
    """

    name: str
    power_mw: float
    energy_mwh: float
    payback_mw: float
    payback_h: float
    payback_share: float = 1.0
    borrow_efficiency: float = 1.0
    growth_per_h: float = 1.0
    outage: OutageMode | None = None
    node: int | None = None
    area: str = ""
    # What it owes at the start. Not in the repr, from which the hashes in stored checkpoints were made.
    initial_mwh: float = field(default=0.0, repr=False)
