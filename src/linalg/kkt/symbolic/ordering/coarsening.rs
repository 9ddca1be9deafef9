//! Shrinks a graph by merging pairs of vertices along their heaviest edges (Karypis and Kumar, 1998).

use std::borrow::Cow;

use crate::linalg::kkt::symbolic::graph::Graph;
use crate::linalg::sparse::NONE;
use crate::linalg::tasks::{self, Cuts, TASK};

/// The vertices choose their partners in this many waves, each of which knows the pairs of the waves before it.
const WAVES: usize = 16;
/// Vertices that only share a neighbour are paired too, if more than one in this many is left single.
const SINGLE_SHARE: usize = 5;

/// A graph whose vertices and edges stand for several of the original's.
pub(super) struct Level<'a> {
    pub graph: Cow<'a, Graph>,
    pub weights: Vec<u32>,
    /// The weight of each entry of the lists. Empty if all are one.
    strengths: Vec<u32>,
}

impl<'a> Level<'a> {
    pub(super) fn finest(graph: &'a Graph) -> Self {
        Self { graph: Cow::Borrowed(graph), weights: vec![1; graph.len()], strengths: Vec::new() }
    }

    /// Calls `visit` with each neighbour of `vertex`, and the weight of their edge.
    #[inline(always)]
    fn for_edges(&self, vertex: u32, mut visit: impl FnMut(u32, u32)) {
        let neighbours = self.graph.of(vertex as usize).iter();
        match self.strengths.get(self.graph.places(vertex as usize)).filter(|_| !self.strengths.is_empty()) {
            Some(strengths) => neighbours.zip(strengths).for_each(|(&other, &strength)| visit(other, strength)),
            None => neighbours.for_each(|&other| visit(other, 1)),
        }
    }

    /// The next level, and each vertex's place in it. No merged vertex is heavier than `heaviest`.
    pub(super) fn coarsened(&self, heaviest: u32) -> (Level<'static>, Vec<u32>) {
        let partners = self.partners(heaviest);
        let (mut places, mut pairs) = (vec![0; partners.len()], Vec::with_capacity(partners.len()));
        let mut edges_before = vec![0];
        for (vertex, &partner) in (0..).zip(&partners).filter(|(vertex, partner)| vertex < *partner) {
            let pair = [vertex, partner];
            members(&pair).iter().for_each(|&member| places[member as usize] = pairs.len() as u32);
            let edges: usize = members(&pair).iter().map(|&member| self.graph.of(member as usize).len()).sum();
            edges_before.push(edges_before[pairs.len()] + edges);
            pairs.push(pair);
        }
        let cuts = Cuts::weighted(pairs.len(), |pair| edges_before[pair]);
        let parts = tasks::map_with(
            cuts.ranges(),
            || vec![0u32; pairs.len()],
            |sums, range| {
                let most = edges_before[range.end] - edges_before[range.start];
                let (mut part, mut strengths) =
                    (Graph { starts: vec![0], neighbours: vec![0; most + 1] }, Vec::with_capacity(most));
                for pair in range {
                    let mut end = strengths.len();
                    // This keeps the pair out of its own list.
                    sums[pair] = 1;
                    for &member in members(&pairs[pair]) {
                        self.for_edges(member, |other, strength| {
                            let other = places[other as usize];
                            part.neighbours[end] = other;
                            let sum = &mut sums[other as usize];
                            end += usize::from(*sum == 0);
                            *sum = sum.saturating_add(strength);
                        });
                    }
                    sums[pair] = 0;
                    let list = &part.neighbours[strengths.len()..end];
                    strengths.extend(list.iter().map(|&other| std::mem::take(&mut sums[other as usize])));
                    part.starts.push(end);
                }
                part.neighbours.truncate(strengths.len());
                (part, strengths)
            },
        );
        let (parts, strengths) = parts.into_iter().unzip();
        let weights =
            tasks::mapped(&pairs, |pair| members(&pair).iter().map(|&member| self.weights[member as usize]).sum());
        (Level { graph: Cow::Owned(Graph::joined(parts)), weights, strengths: tasks::concatenated(strengths) }, places)
    }

    /// Each vertex's partner, or `NONE`. The vertices choose in turn, those with few neighbours first.
    fn partners(&self, heaviest: u32) -> Vec<u32> {
        let size = self.graph.len();
        let mean = self.graph.neighbours.len() / size.max(1);
        let mut turns: Vec<u32> = (0..size as u32).collect();
        let class = |vertex: u32| self.graph.of(vertex as usize).len().min(mean).checked_ilog2();
        tasks::sort_by(&mut turns, |&one, &other| class(one).cmp(&class(other)));

        let mut partners = vec![NONE; size];
        let looks_ahead = tasks::threads() > 2 && self.graph.neighbours.len() > WAVES * TASK;
        for wave in turns.chunks(if looks_ahead { size.div_ceil(WAVES) } else { size.max(1) }) {
            // A favourite that is still single at its suitor's turn is still the favourite. So looking ahead changes nothing.
            let favourites = looks_ahead.then(|| {
                Cuts::weighted(wave.len(), |turn| WAVES * mean * turn)
                    .tabulate(|turn| self.favourite(wave[turn], &partners, heaviest))
            });
            for (turn, &vertex) in wave.iter().enumerate() {
                let known = favourites.as_ref().map(|favourites| favourites[turn]);
                let partner = known.filter(|&known| {
                    known == NONE || partners[known as usize] == NONE && partners[vertex as usize] == NONE
                });
                let partner = partner.unwrap_or_else(|| self.favourite(vertex, &partners, heaviest));
                if partner != NONE {
                    partners[vertex as usize] = partner;
                    partners[partner as usize] = vertex;
                }
            }
        }
        if partners.iter().filter(|&&partner| partner == NONE).count() > size / SINGLE_SHARE {
            self.pair_relatives(&turns, &mut partners, heaviest);
        }
        partners
    }

    /// The single neighbour that a single vertex is tied to most, for that neighbour's weight. Otherwise `NONE`.
    #[inline]
    fn favourite(&self, vertex: u32, partners: &[u32], heaviest: u32) -> u32 {
        if partners[vertex as usize] != NONE {
            return NONE;
        }
        let room = heaviest.saturating_sub(self.weights[vertex as usize]);
        let (mut best, mut best_strength, mut best_weight) = (NONE, 0, 1);
        self.for_edges(vertex, |other, strength| {
            let (strength, weight) = (u64::from(strength), u64::from(self.weights[other as usize]));
            if (partners[other as usize] == NONE)
                & (strength * best_weight > best_strength * weight)
                & (weight <= room.into())
            {
                (best, best_strength, best_weight) = (other, strength, weight);
            }
        });
        best
    }

    /// Pairs single vertices whose heaviest edges lead to the same vertex. The leaves of a star would never merge otherwise.
    fn pair_relatives(&self, turns: &[u32], partners: &mut [u32], heaviest: u32) {
        // The last place is for the vertices without neighbours.
        let mut waiting = vec![NONE; partners.len() + 1];
        for &vertex in turns {
            if partners[vertex as usize] == NONE && self.weights[vertex as usize] <= heaviest / 2 {
                let mut hub = (0, partners.len() as u32);
                self.for_edges(vertex, |other, strength| hub = hub.max((strength, other)));
                let relative = std::mem::replace(&mut waiting[hub.1 as usize], vertex);
                if relative != NONE {
                    waiting[hub.1 as usize] = NONE;
                    partners[vertex as usize] = relative;
                    partners[relative as usize] = vertex;
                }
            }
        }
    }
}

/// A vertex, and its partner if it has one.
#[inline]
fn members(pair: &[u32; 2]) -> &[u32] {
    &pair[..1 + usize::from(pair[1] != NONE)]
}
