"""The paper's two integer programs, on CP-SAT."""
