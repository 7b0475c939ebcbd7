//! Output folders that appear whole or not at all, and destroy nobody's work.

mod disk;
mod folder;
mod in_place;
mod marker;
mod rules;
#[cfg(test)]
mod tests;
mod work;

pub use folder::{Output, Staged};
pub use marker::MANIFEST;
