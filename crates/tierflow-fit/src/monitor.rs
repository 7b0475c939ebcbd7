//! How a caller follows a long search, and stops it.

/// Follows a long search. `()` follows nothing.
pub trait Monitor: Sync {
    /// Is told how much is `done`, from 0 to 1, after how many `seconds`, and in a few words what is going on.
    fn advance(&self, _done: f64, _seconds: f64, _text: &str) {}

    /// Is asked often; `true` ends the search with the best result so far.
    fn interrupted(&self) -> bool {
        false
    }
}

impl Monitor for () {}
