//! The methods' own behaviour. Whole solves are checked against listed routes in `tests/solver`.

mod congested;
mod own_oracle;
