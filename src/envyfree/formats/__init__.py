"""Documents, tables, frames and saved results, in and out."""
