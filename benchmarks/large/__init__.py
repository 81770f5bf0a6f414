"""Fifteen studies of 18 to 120 variables, most under many limits. Tune on `TUNING` only."""

from benchmarks.large import capacity, production, recruitment, rotas, stocks

TUNING = (
    rotas.day(),
    stocks.depot(),
    stocks.pharmacy(),
    production.flow(),
    rotas.week(),
    stocks.depot("Store", 120),
    rotas.penalties(),
    production.plan(),
)
HELD_OUT = (
    capacity.hospital(),
    capacity.docks(),
    recruitment.recruitment(),
    rotas.checkouts(),
    stocks.network(),
    production.bakery(),
    capacity.airline(),
)
STUDIES = {study.key: study for study in (*TUNING, *HELD_OUT)}
