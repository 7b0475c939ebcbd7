//! Tests of the real binary, a module per topic. Those on real data run only when `TIERFLOW_DATA` is set.

mod harness;

mod cli;
mod compare;
mod formats;
mod results;
mod stopping;
mod wardrop;
