"""How people spell things: headers, units, emission stages, machine types and fuels."""
