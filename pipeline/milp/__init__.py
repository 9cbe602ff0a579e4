"""One sparse formulation, and the solvers that take it."""
