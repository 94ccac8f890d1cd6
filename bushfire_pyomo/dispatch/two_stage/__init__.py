"""The two-stage stochastic programme, in extensive form or by Benders decomposition."""
