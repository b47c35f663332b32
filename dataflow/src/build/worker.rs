//! A worker's part of a build, stage by stage.

use cegstat_stats::internal::{CharacteristicSets, ClassTree, Coverage, Shape};
use cegstat_stats::{Recipe, Stat};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::classes::{Example, Rows};
use super::counts::CountPart;
use super::degrees::DegreePart;
use super::halo::Halo;
use super::scan::{Scan, check_size, scan};
use super::summary::{SummaryPart, summarise};
use super::walks::{Sighting, default_walks, walk};
use super::{baselines, sumrdf_buckets};
use crate::error::Result;
use crate::flow::{Flow, decode, encode};
use crate::kernel::{Features, Layout};
use crate::store::{Manifest, Share};

/// What a worker tells the launcher.
#[derive(Serialize, Deserialize)]
pub(super) enum Finding {
    Stage(String),
    /// When all have come, the launcher answers with their sum.
    Squares(Vec<u128>),
    /// When all have come, the launcher answers with the tree.
    Sample(Vec<Example>),
    Counts(CountPart),
    Degrees(DegreePart),
    Classes(SummaryPart),
    Sightings(Vec<Sighting>),
    CharacteristicSets(CharacteristicSets),
    SumRdf(SummaryPart),
    Done,
}

fn tell(flow: &Flow, finding: Finding) {
    if flow.context.worker.index() == 0 || !matches!(finding, Finding::Stage(_)) {
        flow.context.send(encode(&finding));
    }
}

fn answer<T: DeserializeOwned>(flow: &mut Flow) -> Result<T> {
    decode(&flow.context.receive().ok_or(cegstat_cluster::Stopped)?)
}

pub(crate) fn work(mut flow: Flow, share: &Share, manifest: &Manifest, recipe: &Recipe) -> Result<()> {
    let flow = &mut flow;
    let coverage = Coverage::new(recipe, &manifest.labels);
    tell(flow, Finding::Stage("exchanging degrees".into()));
    share.verify_all()?;
    check_size(share, manifest, &coverage)?;
    let halo = Halo::exchange(flow, share, Layout::of(manifest), Halo::members(share))?;

    tell(flow, Finding::Stage("counting stars and paths".into()));
    let Scan { mut counter, degrees, forward, roots } = scan(share, manifest, recipe, coverage, &halo)?;
    let ids = halo.into_ids();
    degrees.into_iter().for_each(|survey| tell(flow, Finding::Degrees(survey.finish())));

    // The launcher learns the tree while the workers count triangles.
    let rows = Rows { share, features: Features(Layout::of(manifest)), roots };
    if recipe.has(Stat::Classes) {
        tell(flow, Finding::Squares(rows.squares()));
    }
    // Most counts are done. A worker that is ahead hands them over in the time that it would wait.
    let (done, rest) = Shape::ALL.split_at(Shape::Triangle as usize);
    tell(flow, Finding::Counts(CountPart::take(&mut counter, done)));
    if recipe.has(Stat::Classes) {
        let squares: Vec<u128> = answer(flow)?;
        tell(flow, Finding::Sample(rows.sample(&squares, manifest.vertices, recipe.seed)));
    }

    tell(flow, Finding::Stage("counting triangles".into()));
    forward.count(flow, share, &mut counter)?;
    tell(flow, Finding::Counts(CountPart::take(&mut counter, rest)));
    drop(counter);

    let mut classes = Vec::new();
    if recipe.has(Stat::Classes) {
        tell(flow, Finding::Stage("classifying vertices".into()));
        let tree: ClassTree = answer(flow)?;
        let part;
        (part, classes) = summarise(flow, share, &ids, &rows.place(&tree), tree.0.len() + 1)?;
        tell(flow, Finding::Classes(part));
    }

    if recipe.has(Stat::Cycles) {
        tell(flow, Finding::Stage("walking".into()));
        let walks = recipe.walks.unwrap_or(default_walks(manifest));
        let class_of = |id| ids.get(id).and_then(|rank| classes.get(rank)).copied().unwrap_or(0);
        let sightings = walk(flow, share, manifest, walks, recipe.seed, class_of)?;
        tell(flow, Finding::Sightings(sightings));
    }

    if recipe.has(Stat::CharacteristicSets) {
        tell(flow, Finding::CharacteristicSets(baselines::characteristic_sets(share, manifest.sizes.len())));
    }
    if recipe.has(Stat::SumRdf) {
        let buckets = sumrdf_buckets(recipe, manifest);
        let (part, _) = summarise(flow, share, &ids, &baselines::buckets(share, buckets, recipe.seed), buckets)?;
        tell(flow, Finding::SumRdf(part));
    }
    tell(flow, Finding::Done);
    Ok(())
}
