//! `cargo run -p cegstat-estimator --example embed -- CATALOGUE QUERY`

use cegstat_estimator::{Estimator, Options, Query};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = |at| std::env::args().nth(at).ok_or("usage: embed CATALOGUE QUERY");
    let (estimator, query) = (Estimator::load(argument(1)?)?, Query::parse(&argument(2)?)?);
    println!("about {:.0} rows, at most {}", estimator.estimate(&query)?, estimator.bound(&query)?);
    for subplan in estimator.subplans(&query, &Options::default())? {
        println!("{:.0}\t{}", subplan.rows, query.subquery(subplan.edges));
    }
    Ok(())
}
