//! How large an input may be.

/// The most zones that a demand or a destination level may have. Zone-by-zone tables take 8 bytes a pair.
pub const MAX_ZONES: usize = 25_000;
