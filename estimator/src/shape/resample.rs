//! Keeping a few of many weighted offers, so that their expected total stays the same (Fearnhead and Clifford, 2003).

use rand::Rng;

pub(crate) type Random = rand_pcg::Pcg64Mcg;

/// An offer that is kept.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Kept {
    pub offer: usize,
    /// Its weight over the chance that it was kept.
    pub weight: f64,
    pub chance: f64,
}

/// Keeps about `count` offers, none twice. Those above a floor are kept whole; the others are drawn at even steps through
/// their weights, and then weigh as much as the floor.
pub(crate) fn keep(weights: &[f64], count: usize, random: &mut Random) -> Vec<Kept> {
    let mut floor = if weights.len() <= count { 0.0 } else { weights.iter().sum::<f64>() / count as f64 };
    for _ in 0..if floor > 0.0 { 4 } else { 0 } {
        let heavy = weights.iter().filter(|&&weight| weight >= floor).count();
        if heavy == 0 || heavy >= count {
            break;
        }
        floor = weights.iter().map(|&weight| if weight < floor { weight } else { 0.0 }).sum::<f64>()
            / (count - heavy) as f64;
    }
    let mut kept = Vec::with_capacity(count.min(weights.len()) + 1);
    let mut until_next = random.random::<f64>() * floor;
    for (offer, &weight) in weights.iter().enumerate() {
        if weight >= floor {
            kept.push(Kept { offer, weight, chance: 1.0 });
            continue;
        }
        until_next -= weight;
        if until_next < 0.0 {
            until_next += floor;
            kept.push(Kept { offer, weight: floor, chance: weight / floor });
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn a_heavy_offer_is_kept_whole_and_light_ones_in_proportion() {
        let mut totals = [0.0; 4];
        for seed in 0..4000 {
            let kept = keep(&[90.0, 1.0, 3.0, 6.0], 2, &mut Random::seed_from_u64(seed));
            assert_eq!(kept.iter().map(|kept| kept.weight).collect::<Vec<_>>(), [90.0, 10.0]);
            kept.iter().for_each(|kept| totals[kept.offer] += kept.weight / 4000.0);
        }
        assert!(
            totals.iter().zip([90.0, 1.0, 3.0, 6.0]).all(|(mean, weight)| (mean - weight).abs() < 0.25),
            "{totals:?}"
        );
    }
}
