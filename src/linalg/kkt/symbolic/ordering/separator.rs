//! Finds a small set of vertices that cuts a graph in two.
//!
//! The graph is coarsened, and separators are grown in the coarsest. The best is carried back level by level, and is
//! improved at each by moving vertices to one side at a time (Ashcraft and Liu, 1994).

use super::coarsening::Level;
use crate::linalg::kkt::symbolic::graph::Graph;
use crate::linalg::sparse::NONE;
use crate::linalg::tasks::{self, Cuts};

/// The side of a vertex is 0, 1 or this.
pub(super) const SEPARATOR: u8 = 2;

/// Coarsening ends at this many vertices, or when a level keeps more than `MOST_KEPT` of them.
const COARSEST: usize = 100;
const MOST_KEPT: f64 = 0.85;
/// The separators that are grown in the coarsest graph.
const SEEDS: u64 = 6;
/// No side may have more than this share of the weight.
const HEAVIEST_SIDE: f64 = 0.6;
/// A pass ends after this many moves without a gain.
const MOST_VAIN_MOVES: usize = 300;
const MOST_PASSES: usize = 10;

/// The side of each vertex. `check` is called between the levels.
pub(super) fn sides<E>(graph: &Graph, check: &impl Fn() -> Result<(), E>) -> Result<Vec<u8>, E> {
    let heaviest = (3 * graph.len() / (2 * COARSEST)).max(2) as u32;
    sides_of(&Level::finest(graph), heaviest, check)
}

fn sides_of<E>(level: &Level<'_>, heaviest: u32, check: &impl Fn() -> Result<(), E>) -> Result<Vec<u8>, E> {
    check()?;
    let size = level.graph.len();
    let coarse = (size > COARSEST).then(|| level.coarsened(heaviest));
    let Some((coarse, places)) = coarse.filter(|coarse| (coarse.0.graph.len() as f64) < MOST_KEPT * size as f64) else {
        let grown = tasks::map(0..SEEDS, |seed| Cut::grown(level, seed).refined());
        return Ok(tasks::merged(grown, |best, cut| if cut.score() < best.score() { cut } else { best }).sides);
    };
    let coarse_sides = sides_of(&coarse, heaviest, check)?;
    drop(coarse);
    check()?;
    Ok(Cut::new(level, tasks::mapped(&places, |place| coarse_sides[place as usize])).refined().sides)
}

struct Cut<'a> {
    graph: &'a Graph,
    weights: &'a [u32],
    sides: Vec<u8>,
    /// The weights of the two sides and of the separator.
    totals: [i64; 3],
    /// The separator's vertices, by what their move would take off its weight.
    queue: Heap,
    /// The vertices that have changed sides in this pass, in order.
    log: Vec<u32>,
}

impl<'a> Cut<'a> {
    fn new(level: &'a Level<'_>, sides: Vec<u8>) -> Self {
        let mut totals = [0; 3];
        sides.iter().zip(&level.weights).for_each(|(&side, &weight)| totals[side as usize] += i64::from(weight));
        let queue = Heap { items: Vec::new(), places: vec![NONE; sides.len()] };
        Self { graph: &level.graph, weights: &level.weights, sides, totals, queue, log: Vec::new() }
    }

    /// Grows side 0 from a random vertex, and from further ones if it runs out of neighbours.
    fn grown(level: &'a Level<'_>, seed: u64) -> Self {
        let size = level.graph.len();
        let mut cut = Self::new(level, vec![1; size]);
        let first = fastrand::Rng::with_seed(seed).u32(..size as u32);
        let mut seeds = (first..size as u32).chain(0..first);
        while cut.totals[0] < cut.totals[1] {
            match cut.queue.pop() {
                Some(vertex) => cut.advance(vertex, 0),
                None => {
                    seeds.find(|&seed| cut.sides[seed as usize] == 1).into_iter().for_each(|seed| cut.pull(seed, 1))
                }
            }
        }
        cut
    }

    /// The lower the better.
    fn score(&self) -> (i64, i64) {
        (self.totals[2], (self.totals[0] - self.totals[1]).abs())
    }

    fn refined(mut self) -> Self {
        let mut separator = Cuts::even(self.sides.len()).filter(|vertex| self.sides[vertex] == SEPARATOR);
        let (mut side, mut vain_passes) = (u8::from(self.totals[1] < self.totals[0]), 0);
        for _ in 0..MOST_PASSES {
            let before = self.totals[2];
            self.pass(&mut separator, side);
            vain_passes = if self.totals[2] < before { 0 } else { vain_passes + 1 };
            if vain_passes == 2 {
                break;
            }
            side = 1 - side;
        }
        self
    }

    /// Moves the `separator`'s vertices to `side`, the most gainful first, and then goes back to the best cut seen.
    fn pass(&mut self, separator: &mut Vec<u32>, side: u8) {
        let (other, heaviest) = (1 - side, (HEAVIEST_SIDE * self.totals.iter().sum::<i64>() as f64) as i64);
        self.queue.clear();
        self.log.clear();
        let mean = self.graph.neighbours.len() / self.sides.len();
        let gains =
            Cuts::weighted(separator.len(), |count| mean * count).tabulate(|place| self.gain(separator[place], other));
        separator.iter().zip(gains).for_each(|(&vertex, gain)| self.queue.push(vertex, gain));

        let (mut best, mut best_length, mut vain_moves) = (self.score(), 0, 0);
        while let Some(vertex) = self.queue.pop() {
            if vain_moves > MOST_VAIN_MOVES.min(3 * separator.len())
                || self.totals[side as usize] + i64::from(self.weights[vertex as usize]) > heaviest
            {
                break;
            }
            self.advance(vertex, side);
            vain_moves += 1;
            if self.score() < best {
                (best, best_length, vain_moves) = (self.score(), self.log.len(), 0);
            }
        }
        for vertex in self.log.split_off(best_length).into_iter().rev() {
            self.put(vertex, if self.sides[vertex as usize] == side { SEPARATOR } else { other });
        }
        separator.extend(&self.log);
        separator.retain(|&vertex| self.sides[vertex as usize] == SEPARATOR);
    }

    /// What the separator loses if `vertex` leaves it, and its neighbours on the `other` side enter.
    #[inline]
    fn gain(&self, vertex: u32, other: u8) -> i32 {
        let weight =
            |&neighbour: &u32| self.weights[neighbour as usize] * u32::from(self.sides[neighbour as usize] == other);
        self.weights[vertex as usize] as i32 - self.graph.of(vertex as usize).iter().map(weight).sum::<u32>() as i32
    }

    /// Moves a vertex from the separator to `side`.
    fn advance(&mut self, vertex: u32, side: u8) {
        self.put(vertex, side);
        self.log.push(vertex);
        for &neighbour in self.graph.of(vertex as usize) {
            if self.sides[neighbour as usize] == 1 - side {
                self.pull(neighbour, 1 - side);
            }
        }
    }

    /// Moves a vertex from the `other` side into the separator.
    fn pull(&mut self, vertex: u32, other: u8) {
        self.put(vertex, SEPARATOR);
        self.log.push(vertex);
        for &neighbour in self.graph.of(vertex as usize) {
            if self.sides[neighbour as usize] == SEPARATOR {
                self.queue.raise(neighbour, self.weights[vertex as usize] as i32);
            }
        }
        self.queue.push(vertex, self.gain(vertex, other));
    }

    #[inline]
    fn put(&mut self, vertex: u32, side: u8) {
        let weight = i64::from(self.weights[vertex as usize]);
        self.totals[std::mem::replace(&mut self.sides[vertex as usize], side) as usize] -= weight;
        self.totals[side as usize] += weight;
    }
}

/// A binary heap of (key, vertex), with the largest key first. A key can only rise.
struct Heap {
    items: Vec<(i32, u32)>,
    /// Where each vertex is in `items`, or `NONE`.
    places: Vec<u32>,
}

impl Heap {
    fn clear(&mut self) {
        self.items.drain(..).for_each(|item| self.places[item.1 as usize] = NONE);
    }

    fn push(&mut self, vertex: u32, key: i32) {
        self.items.push((key, vertex));
        self.lift(self.items.len() - 1, (key, vertex));
    }

    /// Does nothing if `vertex` is not in the heap.
    #[inline]
    fn raise(&mut self, vertex: u32, step: i32) {
        let place = self.places[vertex as usize] as usize;
        if let Some(&(key, _)) = self.items.get(place) {
            self.lift(place, (key + step, vertex));
        }
    }

    fn pop(&mut self) -> Option<u32> {
        let (top, last) = (self.items.first()?.1, self.items.pop()?);
        if !self.items.is_empty() {
            // The gap sinks to a leaf, from which the last item rises.
            let mut gap = 0;
            while let Some(left) = self.items.get(2 * gap + 1) {
                let child =
                    2 * gap + 1 + usize::from(self.items.get(2 * gap + 2).is_some_and(|right| right.0 > left.0));
                self.set(gap, self.items[child]);
                gap = child;
            }
            self.lift(gap, last);
        }
        self.places[top as usize] = NONE;
        Some(top)
    }

    /// Puts `item` at `place`, or as far above it as its key asks.
    #[inline]
    fn lift(&mut self, mut place: usize, item: (i32, u32)) {
        while place > 0 && self.items[(place - 1) / 2].0 < item.0 {
            self.set(place, self.items[(place - 1) / 2]);
            place = (place - 1) / 2;
        }
        self.set(place, item);
    }

    #[inline]
    fn set(&mut self, place: usize, item: (i32, u32)) {
        self.items[place] = item;
        self.places[item.1 as usize] = place as u32;
    }
}
