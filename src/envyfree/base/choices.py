"""The names and defaults that the command offers. It reads them without loading what they name."""

DEFAULT_TIME_LIMIT = 10.0
AUDIT_TIME_LIMIT = 2.0
METHODS = ("auto", "search", "any", "single-good", "identical", "ilp", "milp", "fpt-agents", "dp")
WELFARE = "welfare"
OBJECTIVES = (WELFARE, "leximin", "nash")
FAMILIES = ("uniform", "skewed", "correlated", "sparse", "teams")
FIRST_FIT = "first-fit"
FAIR_SHARE = "fair-share"
SCHEDULERS = (FIRST_FIT, FAIR_SHARE)
LIMITS = ("overlapping", "strict")
REPORT_FORMATS = ("table", "json", "html")
TEAM_KINDS = ("namespace", "queue", "user")
