//! Assembles a city.

mod config;
mod demand;
mod geojson;
mod reach;
mod zones;

pub(crate) use self::config::Config;
pub use self::config::default_config;
pub(crate) use self::zones::Zone;
