//! Nested dissection, and multisection (Ashcraft and Liu, 1998).
//!
//! Separators cut the graph into *domains*, each of which is ordered by minimum fill in a task of its own. The separators
//! come last: nested dissection takes them from the lowest up, and multisection orders them by minimum fill too.

use super::minimum_fill::{Greedy, Scope, Score, dense_vertices};
use super::separator::{self, SEPARATOR};
use crate::linalg::kkt::symbolic::ceiling::{Ceiling, Refusal};
use crate::linalg::kkt::symbolic::graph::Graph;
use crate::linalg::sparse::NONE;
use crate::linalg::tasks;
use crate::runtime::{Stop, memory};

/// A bound on the memory, in copies of the graph: each coarser graph also stores weights.
const COPIES: usize = 16;
/// A domain has at most one in this many of the vertices, unless it is small.
const DOMAINS: usize = 48;
const SMALL_DOMAIN: usize = 50;

/// Is asked now and then whether the work is no longer needed, in which case it is refused as too costly.
type IsDropped<'a> = &'a (dyn Fn() -> bool + Sync);

pub(in crate::linalg::kkt::symbolic) struct Dissection<'a> {
    graph: &'a Graph,
    /// The vertices of the domains, of the separators, and the dense ones, each in their order.
    inner: Vec<u32>,
    separators: Vec<u32>,
    dense: Vec<u32>,
    /// Each vertex's place among the separators, or `NONE`.
    places: Vec<u32>,
    /// For each connected piece of a domain, the places of the separators' vertices around it.
    boundaries: Graph,
}

/// What the recursion makes of a part of the graph.
#[derive(Default)]
struct Parts {
    domains: Vec<Vec<u32>>,
    separators: Vec<u32>,
}

impl<'a> Dissection<'a> {
    pub(in crate::linalg::kkt::symbolic) fn new(
        graph: &'a Graph,
        is_dropped: IsDropped,
        ceiling: Ceiling,
    ) -> Result<Self, Refusal> {
        memory::ask_for(COPIES * graph.bytes()).map_err(Stop::MemoryLimit)?;
        let check = || {
            ceiling.context.cancel.check()?;
            if is_dropped() { Err(Refusal::TooCostly(0.0)) } else { Ok(()) }
        };
        let dense = dense_vertices(graph);
        let mut sides = vec![0; graph.len()];
        dense.iter().for_each(|&vertex| sides[vertex as usize] = SEPARATOR);
        let all: Vec<u32> = (0..graph.len() as u32).collect();
        let largest = SMALL_DOMAIN.max(graph.len() / DOMAINS);
        let Parts { domains, separators } = match dense.is_empty() {
            true => dissect(graph, &all, largest, &check)?,
            false => dissect_side(graph, &all, &sides, 0, largest, &check)?,
        };

        let mut places = vec![NONE; graph.len()];
        (0..).zip(&separators).for_each(|(place, &vertex)| places[vertex as usize] = place);
        let mut this = Self { graph, inner: Vec::new(), separators, dense, places, boundaries: Graph::default() };
        let ordered = tasks::map_with(
            &domains,
            || vec![NONE; graph.len()],
            |local, domain| {
                let (graph, halo) = this.with_halo(domain, local);
                let order = Greedy::new(&graph, Score::MeanFill, Scope::Domain(domain.len()))
                    .finish(&|_, _| is_dropped(), ceiling)?;
                Ok((tasks::mapped(&order, |vertex| domain[vertex as usize]), boundaries(&graph, domain.len(), &halo)))
            },
        );
        let (inner, boundaries) = ordered.into_iter().collect::<Result<(Vec<_>, Vec<_>), Refusal>>()?;
        this.inner = inner.concat();
        this.boundaries = Graph::joined(boundaries);
        Ok(this)
    }

    /// The graph of a domain's vertices and then of its *halo*, the separators' vertices around it, whose places are
    /// returned too. `local` is all `NONE` before and after.
    fn with_halo(&self, domain: &[u32], local: &mut [u32]) -> (Graph, Vec<u32>) {
        (0..).zip(domain).for_each(|(place, &vertex)| local[vertex as usize] = place);
        let (mut graph, mut halo) = (Graph::default(), Vec::new());
        for &vertex in domain {
            let neighbours = self.graph.of(vertex as usize).iter().filter_map(|&other| {
                if local[other as usize] == NONE && self.places[other as usize] != NONE {
                    local[other as usize] = (domain.len() + halo.len()) as u32;
                    halo.push(other);
                }
                Some(local[other as usize]).filter(|&place| place != NONE)
            });
            graph.push(neighbours);
        }
        domain.iter().chain(&halo).for_each(|&vertex| local[vertex as usize] = NONE);
        let answers = answers(&graph, domain.len(), halo.len());
        (Graph::joined(vec![graph, answers]), halo.iter().map(|&vertex| self.places[vertex as usize]).collect())
    }

    pub(in crate::linalg::kkt::symbolic) fn nested(&self) -> Vec<u32> {
        [&self.inner[..], &self.separators, &self.dense].concat()
    }

    /// Begins to order the separators. Each piece of a domain stands as one vertex, which leaves the same clique.
    pub(in crate::linalg::kkt::symbolic) fn begin_multisection(&self) -> Greedy {
        let count = self.boundaries.len();
        let mut pieces = self.boundaries.clone();
        pieces.neighbours.iter_mut().for_each(|place| *place += count as u32);
        let around = answers(&pieces, count, self.separators.len());
        let mut graph = pieces;
        for (place, &vertex) in self.separators.iter().enumerate() {
            let places = self.graph.of(vertex as usize).iter().map(|&other| self.places[other as usize]);
            let others = places.filter(|&place| place != NONE).map(|place| count as u32 + place);
            graph.push(around.of(place).iter().copied().chain(others));
        }
        Greedy::new(&graph, Score::MeanFill, Scope::FirstThese(count))
    }

    /// The whole graph's order, from the one that [`begin_multisection`](Self::begin_multisection) has led to.
    pub(in crate::linalg::kkt::symbolic) fn multisection(&self, order: Vec<u32>) -> Vec<u32> {
        let count = self.boundaries.len();
        let separators = order.into_iter().filter_map(|vertex| (vertex as usize).checked_sub(count));
        let separators = separators.map(|place| &self.separators[place]);
        self.inner.iter().chain(separators).chain(&self.dense).copied().collect()
    }
}

/// Cuts `graph` until no domain is above `largest`. `names` are its vertices in the whole graph.
fn dissect(
    graph: &Graph,
    names: &[u32],
    largest: usize,
    check: &(impl Fn() -> Result<(), Refusal> + Sync),
) -> Result<Parts, Refusal> {
    let sides = separator::sides(graph, check)?;
    if sides.iter().all(|&side| side == sides[0]) {
        return Ok(Parts { domains: Vec::new(), separators: names.to_vec() });
    }
    let side = |side: u8| dissect_side(graph, names, &sides, side, largest, check);
    let (first, second) = tasks::join(|| side(0), || side(1));
    let (mut parts, second) = (first?, second?);
    parts.domains.extend(second.domains);
    parts.separators.extend(second.separators);
    parts.separators.extend(names.iter().zip(&sides).filter(|it| *it.1 == SEPARATOR).map(|it| it.0));
    Ok(parts)
}

fn dissect_side(
    graph: &Graph,
    names: &[u32],
    sides: &[u8],
    side: u8,
    largest: usize,
    check: &(impl Fn() -> Result<(), Refusal> + Sync),
) -> Result<Parts, Refusal> {
    let vertices: Vec<u32> = (0..).zip(sides).filter(|it| *it.1 == side).map(|it| it.0).collect();
    let names = tasks::mapped(&vertices, |vertex| names[vertex as usize]);
    if vertices.len() <= largest {
        return Ok(Parts { domains: vec![names], separators: Vec::new() });
    }
    let mut places = vec![NONE; graph.len()];
    (0..).zip(&vertices).for_each(|(place, &vertex)| places[vertex as usize] = place);
    dissect(&graph.induced(&vertices, |vertex| places[vertex as usize]), &names, largest, check)
}

/// The lists of the `count` vertices from `first` on, which answer their entries in the lists of `graph`.
fn answers(graph: &Graph, first: usize, count: usize) -> Graph {
    let later = |vertex: usize| graph.of(vertex).iter().filter_map(|&other| (other as usize).checked_sub(first));
    let mut starts = vec![0; count + 1];
    (0..graph.len()).flat_map(later).for_each(|other| starts[other] += 1);
    starts.iter_mut().fold(0, |sum, length| {
        *length += sum;
        *length
    });
    let mut neighbours = vec![0; starts[count]];
    for vertex in (0..graph.len()).rev() {
        for other in later(vertex) {
            starts[other] -= 1;
            neighbours[starts[other]] = vertex as u32;
        }
    }
    Graph { starts, neighbours }
}

/// For each connected piece of the first `size` vertices, the entries of `halo` for the later vertices around it.
fn boundaries(graph: &Graph, size: usize, halo: &[u32]) -> Graph {
    let (mut boundaries, mut seen_by) = (Graph::default(), vec![NONE; graph.len()]);
    let (mut stack, mut boundary) = (Vec::new(), Vec::new());
    for seed in 0..size as u32 {
        stack.extend((seen_by[seed as usize] == NONE).then_some(seed));
        while let Some(vertex) = stack.pop() {
            seen_by[vertex as usize] = seed;
            for &other in graph.of(vertex as usize) {
                if std::mem::replace(&mut seen_by[other as usize], seed) != seed {
                    match (other as usize).checked_sub(size) {
                        Some(place) => boundary.push(halo[place]),
                        None => stack.push(other),
                    }
                }
            }
        }
        if !boundary.is_empty() {
            boundaries.push(boundary.drain(..));
        }
    }
    boundaries
}
