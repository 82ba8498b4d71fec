"""OPC UA. Nothing is imported here, so that checking an address does not load asyncua."""
