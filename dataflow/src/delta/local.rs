//! The joins around changed vertices and pairs, counted once before a batch and once after it.

use cegstat_stats::internal::ports::Port;
use foldhash::HashMap;

use crate::flow::{Flow, push_record, records};
use crate::kernel::{Counter, Neighbourhood, Vector};
use cegstat_base::Result;
use cegstat_store::ranked::Bitmap;
use cegstat_store::{DegreeVector, Share, Vertex, VertexId, times_in};

/// The degree vectors of all changed vertices, whoever owns them.
pub(super) struct Degrees(HashMap<VertexId, Vec<u32>>);

impl Degrees {
    /// Every worker tells all others of its `own`.
    pub(super) fn exchange(flow: &mut Flow, share: &Share, own: &[VertexId]) -> Result<Self> {
        let (mut all, peers) = (HashMap::default(), flow.peers());
        let mut stage = flow.stage(|words| all.extend(records(words).map(|([id], degrees)| (id, degrees.to_vec()))));
        for (id, vertex) in share.each(own) {
            (0..peers).try_for_each(|peer| stage.send(peer, |words| push_record(words, [id], vertex.degrees().0)))?;
        }
        stage.finish()?;
        Ok(Self(all))
    }

    pub(super) fn of(&self, id: VertexId) -> DegreeVector<'_> {
        DegreeVector(self.0.get(&id).map_or(&[], Vec::as_slice))
    }

    /// For each vertex, by how much its degrees differ from `earlier`.
    pub(super) fn since(&self, earlier: &Self) -> HashMap<VertexId, Vec<(Port, i64)>> {
        let difference = |id: VertexId| {
            let signed = |sign: i64| move |(port, degree): (Port, u32)| (port, sign * i64::from(degree));
            let mut terms: Vec<_> = self.of(id).map(signed(1)).chain(earlier.of(id).map(signed(-1))).collect();
            differential_dataflow::consolidation::consolidate(&mut terms);
            (id, terms)
        };
        self.0.keys().copied().map(difference).collect()
    }
}

/// The joins that have two edges between one pair of vertices, and the triangles.
pub(super) struct Cycles<'a> {
    /// This worker's changed vertices, and all changed pairs. Both ascend.
    pub own: &'a [VertexId],
    pub pairs: &'a [[VertexId; 2]],
    /// The neighbours of the vertex at hand. It is empty otherwise.
    pub marks: &'a mut Bitmap,
}

fn pair(a: VertexId, b: VertexId) -> [VertexId; 2] {
    [a.min(b), a.max(b)]
}

/// The ports that lead to `neighbour`, each with its number of edges.
fn towards(vertex: Vertex, neighbour: VertexId) -> Vec<(Port, u64)> {
    let ports = vertex.links().map(|(port, list)| (port, times_in(list, neighbour) as u64));
    ports.filter(|&(_, edges)| edges > 0).collect()
}

impl Cycles<'_> {
    /// Counts the parallel edges at the changed vertices, and the triangles that have a changed side.
    pub(super) fn count(
        &mut self,
        flow: &mut Flow,
        share: &Share,
        degrees: &Degrees,
        counter: &mut Counter,
    ) -> Result<()> {
        let received = self.lighter_ends(flow, share, degrees, counter.three)?;
        let mut ends: Vec<([VertexId; 2], &[u32])> = records(&received).collect();
        ends.sort_unstable_by_key(|end| end.0);
        let mut ends = ends.into_iter().peekable();
        let (mut vector, mut around) = (Vector::new(counter.layout), Neighbourhood::default());
        for (id, vertex) in share.each(self.own) {
            around.set_repeated(id, vertex, self.marks);
            if !around.links().is_empty() {
                vector.set(vertex.degrees());
                counter.parallels(id, &vector, around.links());
            }
            while let Some(([_, light], record)) = ends.next_if(|([heavy, _], _)| *heavy == id) {
                self.triangles((light, Vertex(record)), (id, vertex), counter);
            }
            vertex.all_neighbours().iter().for_each(|&neighbour| self.marks.remove(neighbour));
        }
        Ok(())
    }

    /// Sends the record of each joined pair's lighter end to the owner of the heavier, after the ids of that and of itself.
    fn lighter_ends(&self, flow: &mut Flow, share: &Share, degrees: &Degrees, is_wanted: bool) -> Result<Vec<u32>> {
        let mut received = Vec::new();
        if !is_wanted {
            return Ok(received);
        }
        let mut stage = flow.stage(|words| received.extend_from_slice(words));
        let weight = |id| degrees.of(id).map(|(_, degree)| u64::from(degree)).sum::<u64>();
        for &[a, b] in self.pairs {
            let (light, heavy) = if weight(a) <= weight(b) { (a, b) } else { (b, a) };
            let is_joined = |vertex: &Vertex| vertex.links().any(|(_, list)| list.binary_search(&heavy).is_ok());
            if let Some(vertex) = share.owns(light).then(|| share.vertex(light)).filter(is_joined) {
                stage.send(share.partition.owner(heavy), |words| push_record(words, [heavy, light], vertex.0))?;
            }
        }
        stage.finish()?;
        Ok(received)
    }

    /// Counts the triangles whose first changed side this is. The heavy end's neighbours are marked.
    fn triangles(&self, light: (VertexId, Vertex), heavy: (VertexId, Vertex), counter: &mut Counter) {
        let side = pair(light.0, heavy.0);
        let is_earlier = |other| other < side && self.pairs.binary_search(&other).is_ok();
        for (r, list) in light.1.links() {
            for back in list.chunk_by(|a, b| a == b).filter(|back| self.marks.contains(back[0])) {
                let third = back[0];
                if side.contains(&third) || side.iter().any(|&end| is_earlier(pair(end, third))) {
                    continue;
                }
                let onward = towards(heavy.1, third);
                for (p, at_p) in towards(light.1, heavy.0) {
                    for &(q, at_q) in &onward {
                        counter.parallel_triangles([p, q, r.reverse()], [at_p, at_q, back.len() as u64]);
                    }
                }
            }
        }
    }
}
