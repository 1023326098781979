"""The tuned engine. Python drives it, and the C++ in kernel/ does the searching."""
