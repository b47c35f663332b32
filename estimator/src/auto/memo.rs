//! What is worked out once for a query and its subqueries.

use std::rc::Rc;

use cegstat_stats::internal::ports::Port;
use cegstat_stats::{Join, Pattern};
use foldhash::HashMap;

use crate::model::Coarse;

/// What the subqueries and folds of one query share, in one model.
#[derive(Default)]
pub(crate) struct Memo {
    /// The sizes of small joins in the class model.
    pub small: HashMap<Pattern, f64>,
    /// The messages of two-edge paths, by their ports.
    pub reach: HashMap<[Port; 2], Rc<[f64]>>,
    /// The wedges in each coarse class.
    pub wedges: HashMap<[Port; 2], Coarse>,
    /// The estimates of canonical joins.
    pub joins: HashMap<Join, f64>,
}

/// Cyclic and acyclic joins have their own models, and so their own memos.
#[derive(Default)]
pub(crate) struct Memos {
    pub(super) trees: Memo,
    pub(super) cycles: Memo,
}
