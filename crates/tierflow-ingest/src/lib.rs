//! Importers for OpenStreetMap, GTFS, TNTP and GMNS.
