//! Value, loading and Hessian product of a hierarchical transport model.
