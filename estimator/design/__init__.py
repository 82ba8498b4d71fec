"""Design calculations: plate heaters, massecuite circulation and nucleate boiling. SI units, temperatures in °C."""
