"""The tables [prices] and [plan]."""

from foulcast.plant.fields import Money, Name, Table


class PricesTable(Table):
    currency: Name = "EUR"
    steam_per_tonne: Money | None = None


class PlanTable(Table):
    at_once: int = 1
