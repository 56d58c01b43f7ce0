"""The tables of a pypowsybl network as rows, and its buses. Values are in kV, ohms and siemens."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from adequacy.readers.networks.net_builder import PLANT_BUS, REFERENCE_BUS, NetBuilder
from adequacy.readers.networks.per_unit_branch import FileBus
from adequacy.readers.tables.table import Row, frame_table

# pypowsybl writes "no limit" as the largest number that there is.
UNLIMITED = 1e9


def limit(row: Row, column: str, unlimited: float = math.nan) -> float:
    value = float(row.cells.get(column, math.inf))
    return value if abs(value) < UNLIMITED else unlimited


class Tables:
    """Buses that closed switches join are one bus here."""

    def __init__(self, network: Any, file: str, builder: NetBuilder) -> None:
        self.network, self.builder, self._file = network, builder, file
        self._rows: dict[str, list[Row]] = {}
        self._buses: dict[str, FileBus] = {}
        self._in_level: dict[str, FileBus] = {}
        self._merged = network.get_bus_breaker_view_buses().bus_id.to_dict()
        self._add_buses()

    def rows(self, table: str) -> list[Row]:
        """An element's `label` is its name where no other in the table has that, and else its id."""
        if table not in self._rows:
            # pypowsybl 1.17 deprecates the columns of voltage control, but 1.16 has no others.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Column .* is deprecated", DeprecationWarning)
                frame = getattr(self.network, f"get_{table}")(all_attributes=True).reset_index()
            if "name" in frame and "id" in frame:
                is_telling = (frame.name.astype(str).str.strip() != "") & ~frame.name.duplicated(keep=False)
                frame["label"] = frame.name.where(is_telling, frame.id)
            frame.index = frame.get("id", frame.index)
            self._rows[table] = list(frame_table(frame, f"{self._file}, {table}"))
        return self._rows[table]

    def by_id(self, table: str, column: str = "id") -> dict[str, list[Row]]:
        groups = defaultdict(list)
        for row in self.rows(table):
            groups[row.cells[column]].append(row)
        return groups

    def placed(self, table: str) -> Iterator[tuple[Row, FileBus, bool]]:
        """Each element of one terminal, with its bus and whether it is connected."""
        for row in self.rows(table):
            if bus := self.bus(row):
                yield row, bus, row.has("bus_id")

    def bus(self, row: Row, side: str = "") -> FileBus | None:
        """A terminal that is disconnected is put where it would be, or else in its voltage level."""
        own = row.cells.get(f"bus{side}_id") or self._merged.get(row.cells.get(f"bus_breaker_bus{side}_id"))
        return self._buses.get(own or "") or self._in_level.get(row.cells[f"voltage_level{side}_id"])

    def regulated(self, row: Row) -> FileBus | None:
        return self._buses.get(row.cells.get("regulated_bus_id") or row.cells.get("regulating_bus_id", ""))

    def add_bus(self, row: Row, key: str, kv: float, kind: int = PLANT_BUS, **columns: Any) -> FileBus:
        if key not in self._buses:
            self._buses[key] = self.builder.add_bus(row, len(self._buses) + 1, kind, kv, **columns)
        return self._buses[key]

    def _add_buses(self) -> None:
        levels, swings = self.by_id("voltage_levels"), self._swing_buses()
        sections, stations = self.by_id("bus_breaker_view_buses"), self.by_id("substations")
        first = {merged: section for section, merged in reversed(self._merged.items())}
        counts = Counter(row.cells["voltage_level_id"] for row in self.rows("buses"))
        for row in self.rows("buses"):
            key, level_id = row.cells["id"], row.cells["voltage_level_id"]
            (level,), name = levels[level_id], key
            if level.cells["topology_kind"] == "BUS_BREAKER":
                name = sections[first[key]][0].text("label")
            elif counts[level_id] == 1:
                name = level.text("label")
            kv, station = (
                level.value("nominal_v", positive=True),
                stations.get(level.cells.get("substation_id", "")),
            )
            bus = self.add_bus(
                row,
                key,
                kv,
                REFERENCE_BUS if key in swings else PLANT_BUS,
                name=name,
                description=key,
                zone=station[0].cells.get("country") if station else None,
                min_vm_pu=limit(level, "low_voltage_limit", 0) / kv,
                max_vm_pu=limit(level, "high_voltage_limit") / kv or math.nan,
                start_vm_pu=limit(row, "v_mag") / kv,
                start_va_degree=limit(row, "v_angle"),
            )
            self._in_level.setdefault(level_id, bus)
            if power := complex(row.value("fictitious_p0", 0), row.value("fictitious_q0", 0)):
                self.builder.add_load(f"load {name}", bus, power)

    def _swing_buses(self) -> set[str]:
        """In each island, the file's slack bus if a unit regulates there, or else the largest unit's."""
        stated = set(self.network.get_extensions("slackTerminal").bus_id)
        islands = {row.cells["id"]: row.cells.get("synchronous_component") for row in self.rows("buses")}
        units = [
            row for row in self.rows("generators") if row.has("bus_id") and row.cells["voltage_regulator_on"]
        ]
        units.sort(key=lambda row: (row.cells["bus_id"] in stated, limit(row, "max_p", math.inf)))
        return set({islands[row.cells["bus_id"]]: row.cells["bus_id"] for row in units}.values())
