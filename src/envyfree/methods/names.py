"""The methods by name. Nothing here imports a solver."""

MODULES = {
    "search": "search.engine",
    "any": "methods.any_allocation",
    "single-good": "methods.single_good",
    "identical": "methods.identical",
    "ilp": "methods.ilp",
    "milp": "methods.milp",
    "fpt-agents": "methods.fpt_agents",
    "dp": "methods.dp",
}
METHODS = ("auto", *MODULES)
