//! How large an input may be.

/// The most zones that a demand or a destination level may have. Zone-by-zone tables take 8 bytes a pair.
pub const MAX_ZONES: usize = 25_000;

/// The largest text file that is read: room for some 40 million rows of demand.
pub const MAX_TABLE_BYTES: u64 = 2 << 30;

/// Room for a matrix of the most zones that a model may have.
pub const MAX_COLUMNS: usize = 2 * MAX_ZONES;

/// How many lines of titles and export details may stand above a table's header.
pub const TITLE_LINES: usize = 50;
