//! Tests of the real binary, a module per topic. Those on real data run only when `TIERFLOW_DATA` is set.

mod harness;
mod logit;

mod calibrate;
mod city;
mod cli;
mod compare;
mod design;
mod files;
mod formats;
mod park_and_ride;
mod region;
mod results;
mod scenarios;
mod stopping;
mod wardrop;
