"""The Pyomo model of one period: a DC optimal power flow, built on a block from named parts."""
