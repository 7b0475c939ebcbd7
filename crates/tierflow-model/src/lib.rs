//! Hierarchical transport models: levels, demand, cost functions and the model folder.
