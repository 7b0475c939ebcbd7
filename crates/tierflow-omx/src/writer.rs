//! Writes square matrices.

use hdf5_pure::{AttrValue, FileBuilder, GroupBuilder};
use std::path::{Path, PathBuf};
use tierflow_model::{Error, Result};

/// Chunks hold whole rows, and stay within the 1 MiB that HDF5 readers cache by default.
const CHUNK_VALUES: usize = 1 << 17;

/// Writes an OMX file of square `f64` matrices. They are chunked, as OMX requires, and not compressed.
pub struct Writer {
    path: PathBuf,
    file: FileBuilder,
    data: GroupBuilder,
    zones: usize,
    names: Vec<String>,
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("path", &self.path).field("names", &self.names).finish_non_exhaustive()
    }
}

impl Writer {
    /// Starts a file whose rows and columns are these zones.
    ///
    /// Its lookup, `zone`, holds integers if every id reads back unchanged as one, and text otherwise.
    pub fn create(path: impl AsRef<Path>, zones: &[&str]) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let Ok(side @ 1..) = i32::try_from(zones.len()) else {
            return Err(Error::new(format!("an OMX file cannot hold {} zones", zones.len())).file(path));
        };
        let mut file = FileBuilder::new();
        file.set_attr("OMX_VERSION", AttrValue::AsciiString("0.2".into()));
        file.set_attr("SHAPE", AttrValue::I32Array(vec![side, side]));

        let mut lookups = file.create_group("lookup");
        let lookup = lookups.create_dataset("zone");
        let as_integer = |id: &&str| id.parse::<i64>().ok().filter(|number| number.to_string() == *id);
        match zones.iter().map(as_integer).collect::<Option<Vec<i64>>>() {
            Some(wide) => match wide.iter().map(|&id| i32::try_from(id).ok()).collect::<Option<Vec<_>>>() {
                Some(narrow) => lookup.with_i32_data(&narrow),
                None => lookup.with_i64_data(&wide),
            },
            None => lookup
                .with_strings(zones)
                .map_err(|error| Error::new(format!("cannot store the zone ids: {error}")).file(&path))?,
        };
        file.add_group(lookups.finish());
        Ok(Self { path, data: file.create_group("data"), file, zones: zones.len(), names: Vec::new() })
    }

    /// Adds a matrix, given row by row. A `/` in its name, which HDF5 does not allow, becomes `_`.
    pub fn matrix(&mut self, name: &str, values: &[f64]) -> Result<()> {
        let (name, zones) = (name.replace(['/', '\0'], "_"), self.zones);
        if values.len() != zones * zones {
            let cause = format!("the matrix `{name}` has {} values for {zones} zones", values.len());
            return Err(Error::new(cause).file(&self.path));
        } else if name.is_empty() || name == "." || self.names.contains(&name) {
            return Err(Error::new(format!("`{name}` cannot name a further matrix")).file(&self.path));
        }
        // Chunks of equal height leave the least padding in the last.
        let height = zones.div_ceil(zones.div_ceil((CHUNK_VALUES / zones).max(1)));
        let side = zones as u64;
        let matrix = self.data.create_dataset(&name);
        matrix.with_f64_data(values).with_shape(&[side, side]).with_chunks(&[height as u64, side]);
        self.names.push(name);
        Ok(())
    }

    /// Writes the file.
    pub fn finish(mut self) -> Result<()> {
        self.file.add_group(self.data.finish());
        self.file
            .write(&self.path)
            .map_err(|error| Error::new(format!("cannot write: {error}")).file(&self.path))
    }
}
