"""File formats. Each becomes a `Table` of cells, with no view on what the cells mean."""
