//! What the flags of several commands share: parsers of values, and passing a flag on to a builder.

/// Applies a builder's method for each value that a flag was given.
pub trait Given: Sized {
    fn given<T>(self, flag: impl IntoIterator<Item = T>, set: impl Fn(Self, T) -> Self) -> Self {
        flag.into_iter().fold(self, set)
    }
}

impl<B> Given for B {}

pub fn at_least_zero(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite() && *x >= 0.0).ok_or("expected a number of at least 0")
}

pub fn above_zero(text: &str) -> Result<f64, &'static str> {
    at_least_zero(text).ok().filter(|&x| x > 0.0).ok_or("expected a number above 0, such as 1e-6")
}
