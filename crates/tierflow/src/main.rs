//! Destinations, modes, routes and congestion in certified equilibrium.

fn main() {}
