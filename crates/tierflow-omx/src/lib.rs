//! Reads and writes OMX matrices without a system library.
