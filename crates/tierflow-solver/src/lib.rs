//! Equilibrium methods and their duality certificate.
