//! Result folders, reports and comparisons.
