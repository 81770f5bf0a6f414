"""Thirteen simulations from operations research, compiled so that many runs are cheap.

Tune on `TUNING` only. The gap of one run is ``case.gap(case.solve(strategy, seed, budget))``.
"""

from typing import Any

from benchmarks.case import Case
from benchmarks.operations import allocation, booking, inventory, location, maintenance, queues
from benchmarks.operations.model import Model


def _case(title: str, kind: str, model: Model, **space: Any) -> Case:
    key = model.name.replace("_", "-")
    return Case(key, title, model, 1000, kind, common_numbers=True, **space)


_ECHELONS = [(0, 300), (1, 200), (0, 500), (1, 300), (0, 800), (1, 900)]

TUNING = (
    _case("Truckloads", "several basins", Model(inventory.truckloads, [(0, 500), (20, 800)], 8000)),
    _case(
        "Pumps",
        "maintenance, a choice of policy",
        Model(maintenance.pumps, [(0, 3), (5, 250), (0, 100), (1, 25)], 2000, aligned=False),
        categorical=1,
    ),
    _case("Supply chain", "inventory", Model(inventory.supply_chain, _ECHELONS, 3000)),
    _case("Call centre", "queue", Model(queues.call_centre, [(1, 30)] * 8, 4000)),
    _case(
        "Production line",
        "a fixed total",
        Model(allocation.production_line, [(0, 40)] * 9, 1500, maximize=True),
        total=72,
    ),
    _case("Hotel", "booking limits", Model(booking.hotel, [(0, 50)] * 28, 1500, maximize=True)),
    _case(
        "Warehouse", "inventory", Model(inventory.warehouse, [(0, 2000)] + [(0, 150)] * 19, 1500)
    ),
)

HELD_OUT = (
    _case(
        "Dual sourcing",
        "inventory, a choice of policy",
        Model(inventory.dual_sourcing, [(0, 3), (0, 300), (0, 500)], 4000),
        categorical=1,
    ),
    _case("Flight", "booking limits", Model(booking.flight, [(0, 220)] * 4, 5000, maximize=True)),
    _case("Clinic", "queues", Model(queues.clinic, [(1, 40)] * 5, 3000, aligned=False)),
    _case("Ambulances", "several basins", Model(location.ambulances, [(0, 100)] * 6, 3000)),
    _case(
        "Bike share",
        "a fixed total",
        Model(allocation.bike_share, [(0, allocation.DOCKS)] * 12, 2000, maximize=True),
        total=170,
    ),
    _case("Appointments", "a schedule", Model(queues.appointments, [(0, 60)] * 20, 4000)),
)
