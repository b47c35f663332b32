//! The counts of all small joins, as sums of products of degrees.
//!
//! No cell overflows: a label has at most 2^31 edges, so a wedge or path has at most 2^62 matches,
//! and stars go to the wide table when a degree needs more than 16 bits. So does all that parallel edges multiply.

use cegstat_stats::Pattern;
use cegstat_stats::internal::ports::Port;
use cegstat_stats::internal::sections::{Chosen, Coverage};
use cegstat_stats::internal::shapes::Shape;
use cegstat_stats::internal::table::Key;
use foldhash::{HashMap, HashSet};

use super::grid::Cell;
use super::products::Products;
use super::selection::Selection;
use super::slices::Slices;
use super::tally::Tally;
use super::vector::{Entries, Layout, Vector};

pub(crate) struct Counter {
    /// Whether matches are taken away rather than added.
    pub subtract: bool,
    /// Whether any join of three edges is wanted.
    pub three: bool,
    pub layout: Layout,
    pub coverage: Coverage,
    /// If only listed joins are wanted, the ports of those that have three edges to one neighbour.
    ports_of_listed_triples: Option<HashSet<Port>>,
    /// By shape. Joins of one or two edges use the last coordinates.
    tallies: [Tally; 8],
    wide: HashMap<Pattern, i128>,
    dense_stars: Products,
    dense_paths: Products,
    sparse_paths: Slices,
    /// It counts all joins of three edges, if those are wanted of some labels alone.
    core: Option<Box<Core>>,
    /// Room for the part of a vector whose joins of two edges are wanted, if that is not all.
    paired: Option<Vector>,
}

struct Core {
    selection: Selection,
    counter: Counter,
    near: Vector,
    far: Vector,
}

impl Core {
    fn new(selection: Selection) -> Box<Self> {
        let layout = selection.layout;
        Box::new(Self {
            selection,
            counter: Counter::new(layout, Coverage::default()),
            near: Vector::new(layout),
            far: Vector::new(layout),
        })
    }

    /// Makes ready for a term of a vertex with these degrees.
    fn begin(&mut self, subtract: bool, degrees: &Vector) {
        self.counter.subtract = subtract;
        self.selection.project(degrees, &mut self.near);
    }

    fn add(&mut self, shape: Shape, ports: [Port; 3], matches: i64) {
        if let [Some(a), Some(b), Some(c)] = ports.map(|port| self.selection.port(port)) {
            self.counter.tallies[shape as usize].add([a, b, c].map(|port| self.selection.layout.column(port)), matches);
        }
    }
}

/// The same loop twice is one edge, and the smaller join has its own key.
#[inline(always)]
pub(crate) fn is_stored(coverage: &Coverage, pattern: Pattern) -> bool {
    let [a, b, c] = pattern.ports();
    let repeats_a_loop = matches!(pattern.shape(), Shape::Wedge | Shape::Star) && b.is_loop() && (a == b || b == c);
    !repeats_a_loop && coverage.covers(pattern)
}

impl Counter {
    pub(crate) fn new(layout: Layout, coverage: Coverage) -> Self {
        let wanted = |shape: Shape| -> Option<Vec<Cell>> {
            let patterns = coverage.listed.as_ref()?;
            let ports = patterns.iter().filter(|pattern| pattern.shape() == shape).map(|pattern| pattern.ports());
            let known = |cell: &Cell| cell.iter().all(|&column| (column as usize) < layout.columns);
            Some(ports.map(|ports| ports.map(|port| layout.column(port))).filter(known).collect())
        };
        let tallies = Shape::ALL.map(|shape| match shape.edges() {
            3 => Tally::new(layout.columns, wanted(shape)),
            _ => Tally::flat(layout.columns),
        });
        let three = coverage.listed.as_ref().is_none_or(|patterns| !patterns.is_empty());
        let core = Selection::new(layout, &coverage.focus.triples).map(Core::new);
        let paired = (coverage.focus.pairs != Chosen::All).then(|| Vector::new(layout));
        let ports_of_listed_triples = coverage.listed.as_ref().map(|patterns| {
            let triples = patterns.iter().filter(|pattern| pattern.shape() == Shape::Triple);
            triples.flat_map(|pattern| pattern.ports()).collect()
        });
        let (dense_stars, dense_paths) = (Products::new(true), Products::new(false));
        Self {
            subtract: false,
            three,
            layout,
            coverage,
            ports_of_listed_triples,
            tallies,
            wide: HashMap::default(),
            dense_stars,
            dense_paths,
            sparse_paths: Slices::default(),
            core,
            paired,
        }
    }

    #[inline(always)]
    fn sign(&self) -> i64 {
        if self.subtract { -1 } else { 1 }
    }

    /// Adds `matches` to the cell of ports that are in the order that `shape`'s tally expects.
    #[inline(always)]
    pub(crate) fn add(&mut self, shape: Shape, ports: [Port; 3], matches: i64) {
        let matches = self.sign() * matches;
        match &mut self.core {
            Some(core) if shape.edges() == 3 => core.add(shape, ports, matches),
            _ => self.tallies[shape as usize].add(ports.map(|port| self.layout.column(port)), matches),
        }
    }

    #[inline(always)]
    fn add_row(&mut self, shape: Shape, at: [u32; 2], scale: u32, entries: Entries) {
        let (tally, product) = (&mut self.tallies[shape as usize], move |value| u64::from(scale) * u64::from(value));
        if self.subtract {
            tally.combine(at, entries, move |cell, value| cell.wrapping_sub(product(value)));
        } else {
            tally.combine(at, entries, move |cell, value| cell.wrapping_add(product(value)));
        }
    }

    pub(super) fn add_wide(&mut self, pattern: Pattern, matches: i128) {
        if self.coverage.covers(pattern) {
            *self.wide.entry(pattern).or_default() += i128::from(self.sign()) * matches;
        }
    }

    /// Adds any number of `matches` to the join of three edges that has these ports in its own order.
    #[inline]
    pub(crate) fn add_any(&mut self, shape: Shape, ports: [Port; 3], matches: i128) {
        match i32::try_from(matches) {
            Ok(few) => self.add(shape, ports, few.into()),
            Err(_) => self.add_wide(Pattern::new(shape, ports), matches),
        }
    }

    /// Counts the edges and wedges at a vertex with these degrees, and gives a number with as many bits as the largest.
    #[inline(always)]
    fn wedges(&mut self, degrees: &Vector) -> u32 {
        let (sign, mut ceiling) = (self.sign(), 0);
        let mut paired = self.paired.take();
        if let Some(paired) = &mut paired {
            paired.clear();
            paired.add(degrees.ports().filter(|&(port, _)| self.coverage.focus.pairs.has(port)));
        }
        for (a, at_a) in degrees.iter() {
            self.tallies[Shape::Edge as usize].add([0, 0, a], sign * i64::from(at_a));
            ceiling |= at_a;
        }
        let degrees = paired.as_ref().unwrap_or(degrees);
        for (i, (a, at_a)) in degrees.iter().enumerate() {
            self.add_row(Shape::Wedge, [0, a], at_a, degrees.tail(i));
        }
        self.paired = paired;
        ceiling
    }

    /// The same, and the stars too.
    pub(crate) fn stars(&mut self, degrees: &Vector) {
        let ceiling = self.wedges(degrees);
        match &mut self.core {
            Some(core) => {
                core.begin(self.subtract, degrees);
                core.counter.stars_alone(&core.near, core.near.iter().fold(0, |bits, (_, degree)| bits | degree));
            }
            None => self.stars_alone(degrees, ceiling),
        }
    }

    fn stars_alone(&mut self, degrees: &Vector, ceiling: u32) {
        let sign = self.sign();
        match &mut self.tallies[Shape::Star as usize] {
            _ if !self.three => {}
            Tally::Dense(grid) if ceiling >> 16 == 0 => {
                // The slices' mean area is a third of the first one's.
                let is_cheaper = degrees.len().pow(2) > Products::cost(grid.columns * 3 / 5);
                if is_cheaper && !self.subtract && Products::is_exact(u64::from(ceiling).pow(3)) {
                    let (dense, square) = (degrees.all().dense, u64::from(ceiling).pow(2));
                    for (a, at_a) in degrees.iter() {
                        self.dense_stars.add(grid, a, at_a, [dense; 2], u64::from(at_a) * square);
                    }
                } else {
                    grid.add_cubes(sign, degrees);
                }
            }
            _ => self.stars_by_row(degrees, ceiling >> 16 == 0),
        }
    }

    fn stars_by_row(&mut self, degrees: &Vector, narrow: bool) {
        for (i, (a, at_a)) in degrees.iter().enumerate() {
            for (j, (b, at_b)) in degrees.iter().enumerate().skip(i) {
                if narrow {
                    self.add_row(Shape::Star, [a, b], at_a * at_b, degrees.tail(j));
                    continue;
                }
                for (c, at_c) in degrees.iter().skip(j) {
                    let matches = [at_a, at_b, at_c].map(i128::from).iter().product();
                    self.add_wide(Pattern::new(Shape::Star, [a, b, c].map(|column| self.layout.port(column))), matches);
                }
            }
        }
    }

    /// Counts the paths whose middle edge leaves a vertex by `port`. `reach` sums its targets' degrees.
    #[inline]
    pub(crate) fn paths(&mut self, port: Port, degrees: &Vector, reach: &Vector) {
        let Some(core) = &mut self.core else { return self.own_paths(port, degrees, reach) };
        if let Some(port) = core.selection.port(port) {
            core.begin(self.subtract, degrees);
            core.selection.project(reach, &mut core.far);
            core.counter.own_paths(port, &core.near, &core.far);
        }
    }

    #[inline]
    fn own_paths(&mut self, port: Port, degrees: &Vector, reach: &Vector) {
        let sign = self.sign();
        if let Tally::Dense(grid) = &mut self.tallies[Shape::Path as usize] {
            let is_cheaper = degrees.len() * (5 * reach.len()).min(grid.columns * 5 / 4) > Products::cost(grid.columns);
            let most =
                (is_cheaper && !self.subtract).then(|| u64::from(degrees.ceiling()) * u64::from(reach.ceiling()));
            if let Some(most) = most.filter(|&most| Products::is_exact(most)) {
                return self.dense_paths.add(grid, port.0, 1, [degrees.all().dense, reach.all().dense], most);
            } else if !reach.all().is_well_filled() {
                return self.sparse_paths.add_outer(grid, sign, port.0, degrees, reach);
            }
        }
        degrees.iter().for_each(|(near, degree)| self.add_row(Shape::Path, [port.0, near], degree, reach.all()));
    }

    /// Counts the paths whose middle edge leaves by `port`, from the arms at both its ends, in any number.
    pub(crate) fn wide_paths(
        &mut self,
        port: Port,
        near: impl Iterator<Item = (Port, i64)>,
        far: impl Iterator<Item = (Port, u64)> + Clone,
    ) {
        for (own, degree) in near {
            for (other, sum) in far.clone() {
                let cell = if port.is_outgoing() { [port, own, other] } else { [port.reverse(), other, own] };
                self.add_wide(Pattern::new(Shape::Path, cell), i128::from(degree) * i128::from(sum));
            }
        }
    }

    /// Counts the triangles on three distinct vertices whose sides have these numbers of parallel edges.
    #[inline]
    pub(crate) fn parallel_triangles(&mut self, walk: [Port; 3], copies: [u64; 3]) {
        if copies == [1; 3] {
            return self.triangles(walk, 1);
        }
        let pattern = Pattern::triangle(walk);
        let walks = Pattern::triangle_walks(walk).into_iter().filter(|&walk| walk == pattern.ports()).count();
        self.add_wide(pattern, copies.map(i128::from).iter().product::<i128>() * walks as i128);
    }

    /// Counts triangles of three distinct vertices, given by any walk round them.
    #[inline(always)]
    pub(crate) fn triangles(&mut self, walk: [Port; 3], count: i64) {
        self.add(Shape::Triangle, Pattern::triangle(walk).ports(), count);
    }

    /// Counts `pairs` of parallel edges at two ports, each with every arm of a vertex that has these degrees.
    pub(super) fn pairs_with_arms(&mut self, ports: [Port; 2], pairs: u32, degrees: &Vector) {
        let Some(core) = &mut self.core else {
            return self.add_row(Shape::PairWithArm, ports.map(|port| port.0), pairs, degrees.all());
        };
        if let [Some(p), Some(q)] = ports.map(|port| core.selection.port(port)) {
            core.begin(self.subtract, degrees);
            core.counter.add_row(Shape::PairWithArm, [p.0, q.0], pairs, core.near.all());
        }
    }

    /// Whether some join of three edges to one neighbour has `port`.
    pub(super) fn has_triples(&self, port: Port) -> bool {
        self.has_three(port) && self.ports_of_listed_triples.as_ref().is_none_or(|listed| listed.contains(&port))
    }

    /// Whether some join of three edges with the label of `port` is counted.
    #[inline]
    pub(crate) fn has_three(&self, port: Port) -> bool {
        self.three && self.coverage.focus.triples.has(port)
    }

    /// Takes out the counts of `shapes`, mostly by ascending key. A key may come more than once, and a negative count
    /// wraps.
    pub(crate) fn drain(&mut self, shapes: &[Shape], mut visit: impl FnMut(Key, u128)) {
        let Some(mut core) = self.core.take() else { return self.drain_own(shapes, &mut visit) };
        for shape in shapes.chunks(1) {
            if shape[0].edges() == 3 {
                core.counter.drain_own(shape, &mut |key, count| visit(core.selection.restored_key(key), count));
            }
            self.drain_own(shape, &mut visit);
        }
        self.core = Some(core);
    }

    fn drain_own(&mut self, shapes: &[Shape], visit: &mut impl FnMut(Key, u128)) {
        for (shape, products) in [(Shape::Star, &mut self.dense_stars), (Shape::Path, &mut self.dense_paths)] {
            if let Tally::Dense(grid) = &mut self.tallies[shape as usize] {
                products.finish(grid);
            }
        }
        if let Tally::Dense(grid) = &mut self.tallies[Shape::Path as usize] {
            self.sparse_paths.finish(grid);
        }
        let mut take = |pattern: Pattern, matches: i128| {
            if matches != 0 && is_stored(&self.coverage, pattern) {
                visit(pattern.0, matches as u128);
            }
        };
        for &shape in shapes {
            self.tallies[shape as usize].drain(|cell, matches| {
                let (ports @ [_, b, c], matches) = (cell.map(|column| self.layout.port(column)), i128::from(matches));
                match shape {
                    Shape::Edge if c.is_outgoing() || c.is_loop() => take(Pattern::edge(c), matches),
                    Shape::Edge => {}
                    Shape::Wedge | Shape::Pair => take(Pattern::new(shape, [b, c, Port(0)]), matches),
                    Shape::Triangle => {
                        let walks = Pattern::triangle_walks(ports).into_iter().filter(|&walk| walk == ports);
                        take(Pattern::new(shape, ports), matches * walks.count() as i128);
                    }
                    _ => take(Pattern::new(shape, ports), matches),
                }
            });
        }
        let wide = self.wide.extract_if(|pattern, _| shapes.contains(&pattern.shape()));
        wide.for_each(|(pattern, matches)| take(pattern, matches));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A vertex with 2 edges going out and 3 coming in, whose targets have 7 edges going out.
    #[test]
    fn stars_are_products_of_degrees_and_paths_take_the_neighbours_in() {
        let layout = Layout::with_loops(1);
        let [out, inn] = [Port(0), Port(1)];
        let degrees = Vector::of(layout, &[(0, 2), (1, 3)]);
        let mut counter = Counter::new(layout, Coverage::default());
        counter.stars(&degrees);
        counter.paths(out, &degrees, &Vector::of(layout, &[(0, 7)]));
        let mut counts = HashMap::default();
        counter.drain(&Shape::ALL, |key, count| _ = counts.insert(Pattern(key), count));
        assert_eq!(counts[&Pattern::edge(out)], 2);
        assert_eq!(counts[&Pattern::wedge(out, inn)], 2 * 3);
        assert_eq!(counts[&Pattern::star(out, inn, inn)], 2 * 3 * 3);
        assert_eq!(counts[&Pattern::path(inn, out.label(), out)], 3 * 7);
    }
}
