//! End-to-end and property tests, one file a feature. Those that need the shared data or root are
//! marked as ignored, and `.ci/run` runs them.

mod alternatives;
mod baselines;
mod bounds;
mod change_files;
mod cluster;
mod commands;
mod compatibility;
mod counts;
mod dialects;
mod durability;
mod errors;
mod estimators;
mod follow;
mod formats;
mod fuzz;
mod hosts;
mod live;
mod logs;
mod many_labels;
mod operating;
mod operators;
mod parquet_files;
mod patterns;
mod plans;
mod properties;
mod property_changes;
mod queries;
mod reading;
mod scaling;
mod serve;
mod sharding;
mod shared;
mod support;
mod updates;
mod values;
