//! The arithmetic that builds and updates share: plain functions over slices, with no worker in sight.

mod by_length;
mod counter;
mod cut_tree;
mod cuts;
mod grid;
pub(crate) mod key_sample;
mod link_packer;
mod maxima;
mod neighbourhood;
mod parallels;
mod plane;
mod products;
mod selection;
pub(crate) mod simd;
mod slices;
mod tally;
mod triangles;
mod turned;
mod vector;
mod weight;

pub(crate) use self::by_length::ByLength;
pub(crate) use self::counter::{Counter, is_stored};
pub(crate) use self::cut_tree::{Branch, CutTree, Fork};
pub(crate) use self::cuts::{Cut, Cutter, DIMENSIONS, Point};
pub(crate) use self::link_packer::LinkPacker;
pub(crate) use self::maxima::Maxima;
pub(crate) use self::neighbourhood::{Link, Neighbourhood, Repeats, link, links};
pub(crate) use self::triangles::Wedges;
pub(crate) use self::turned::Turned;
pub(crate) use self::vector::{Layout, Surplus, Vector};
pub(crate) use self::weight::{RootSum, Weight};
