"""The table [web]."""

from foulcast.plant.fields import Table


class WebTable(Table):
    listen: str = "127.0.0.1:8750"
