"""One formulation, and Gurobi and HiGHS behind one protocol."""
