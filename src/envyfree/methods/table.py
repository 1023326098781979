"""The methods by name. Nothing here imports a solver."""

MODULES = {
    "search": "engine.search.driver",
    "any": "methods.any_allocation",
    "single-good": "methods.single_good",
    "identical": "methods.identical",
    "ilp": "engine.cpsat.counts",
    "milp": "engine.cpsat.bundles",
    "fpt-agents": "methods.fpt_agents",
    "dp": "methods.dp",
}
METHODS = ("auto", *MODULES)
