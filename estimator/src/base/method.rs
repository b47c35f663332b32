//! The estimators and their names.

use std::fmt;
use std::str::FromStr;

/// Which paths of a CEG count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Hops {
    /// Those with the most hops.
    Max,
    /// Those with the fewest.
    Min,
    /// All.
    All,
}

/// How the paths' estimates become one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Aggregate {
    /// The largest.
    Max,
    /// The smallest.
    Min,
    /// The mean.
    Avg,
}

/// A way to estimate or bound a join's size. `docs/estimators.md` defines each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The most accurate that the catalogue allows.
    #[default]
    Auto,
    /// An optimistic estimator over CEG_O.
    Optimistic(Hops, Aggregate),
    /// An optimistic estimator over CEG_OCR, which closes large cycles at sampled rates.
    ClosingRates(Hops, Aggregate),
    /// The MOLP bound.
    Molp,
    /// The tightest guaranteed bound.
    Bound,
    /// The AGM bound. It needs the feature `lp`.
    Agm,
    /// The DBPLP bound. It needs the feature `lp`.
    Dbplp,
    /// The bound of Cai, Balazinska and Suciu, for acyclic queries.
    Cbs,
    /// Characteristic sets.
    CharacteristicSets,
    /// SumRDF.
    SumRdf,
}

impl Method {
    /// Every method.
    pub fn all() -> impl Iterator<Item = Self> {
        let nine = |method: fn(Hops, Aggregate) -> Self| {
            let aggregates =
                move |hops| [Aggregate::Max, Aggregate::Min, Aggregate::Avg].map(|aggregate| method(hops, aggregate));
            [Hops::Max, Hops::Min, Hops::All].into_iter().flat_map(aggregates)
        };
        let others =
            [Self::Molp, Self::Bound, Self::Agm, Self::Dbplp, Self::Cbs, Self::CharacteristicSets, Self::SumRdf];
        [Self::Auto].into_iter().chain(nine(Self::Optimistic)).chain(nine(Self::ClosingRates)).chain(others)
    }

    /// Whether the answer is never below the true count.
    pub fn is_bound(self) -> bool {
        matches!(self, Self::Molp | Self::Bound | Self::Agm | Self::Dbplp | Self::Cbs)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match *self {
            Self::Optimistic(hops, aggregate) => {
                let hops = ["max-hop", "min-hop", "all-hops"][hops as usize];
                &format!("{hops}-{}", ["max", "min", "avg"][aggregate as usize])
            }
            Self::ClosingRates(hops, aggregate) => &format!("ocr-{}", Self::Optimistic(hops, aggregate)),
            Self::Auto => "auto",
            Self::Molp => "molp",
            Self::Bound => "bound",
            Self::Agm => "agm",
            Self::Dbplp => "dbplp",
            Self::Cbs => "cbs",
            Self::CharacteristicSets => "characteristic-sets",
            Self::SumRdf => "sumrdf",
        };
        f.pad(name)
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::all().find(|method| method.to_string() == name).ok_or_else(|| {
            format!(
                "no estimator is named {name:?}: there are auto, [ocr-]{{max-hop,min-hop,all-hops}}-{{max,min,avg}}, molp, \
                 bound, agm, dbplp, cbs, characteristic-sets and sumrdf"
            )
        })
    }
}
