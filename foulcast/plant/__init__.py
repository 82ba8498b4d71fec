"""The plant file: its tables, units and errors."""
