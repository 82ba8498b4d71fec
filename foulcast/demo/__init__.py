"""A simulated factory behind a real OPC UA server."""
