"""Reference points from long stochastic runs at a range of F, as ICES finds them with EqSim."""
