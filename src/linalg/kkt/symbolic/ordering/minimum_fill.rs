//! Greedy elimination on a quotient graph, with the approximate degrees of Amestoy, Davis and Duff (1996) and the
//! approximate mean fill of Rothberg and Eisenstat (1998).
//!
//! An eliminated vertex becomes an *element*: the clique of its neighbours, stored as a list. Vertices with the same
//! neighbours merge into one weighted *variable*.

use super::buckets::Buckets;
use crate::linalg::kkt::symbolic::ceiling::{Ceiling, Refusal};
use crate::linalg::kkt::symbolic::graph::Graph;

/// The quantity that the choice of pivot minimises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::linalg::kkt::symbolic) enum Score {
    Degree,
    MeanFill,
}

/// Which vertices to order.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::linalg::kkt::symbolic) enum Scope {
    /// All of them, with the dense ones last.
    Whole,
    /// Only this many first ones. The others count as their neighbours.
    Domain(usize),
    /// This many first ones, and then the others.
    FirstThese(usize),
}

/// A vertex is dense if its degree is over this multiple of both √n and the mean degree. Dense vertices are set aside
/// and ordered last, since updating them would take quadratic time.
const DENSE_FACTOR: usize = 5;
/// The list entries visited between two checks for cancellation.
const WORK_BETWEEN_CHECKS: usize = 1 << 21;
/// The ceiling applies only after this many checks, so that a quick ordering finishes and its size can be reported.
const QUICK_CHECKS: usize = 32;
/// The stamp of an element that another has absorbed.
const ABSORBED: u64 = 0;

/// A variable's list holds its elements and then its variables; an element's holds its variables.
#[derive(Clone, Copy)]
struct List {
    start: usize,
    length: u32,
    elements: u32,
}

impl List {
    fn range(self) -> std::ops::Range<usize> {
        self.start..self.start + self.length as usize
    }
}

struct Quotient {
    pool: Vec<u32>,
    lists: Vec<List>,
    /// The number of vertices in each variable: negated while it is in the pivot's element, and zero once it is gone.
    weights: Vec<i32>,
    /// For a variable a bound on the weight of its neighbours, and for an element the weight of its variables.
    degrees: Vec<u32>,
    /// For an element that meets the pivot's, `clock` plus the weight of its variables outside the pivot's.
    stamps: Vec<u64>,
    clock: u64,
    /// Circular lists of the vertices that each variable stands for.
    next_member: Vec<u32>,
    /// For each variable of the pivot's element: the hash of its list in the high 32 bits, and its index in the low.
    hashed: Vec<u64>,
    queue: Buckets,
    score: Score,
    /// The variables from this one on stay out of the queue.
    first_deferred: usize,
    remaining: u32,
    order: Vec<u32>,
    /// The list entries visited so far.
    work: usize,
}

/// The dense vertices, by increasing degree.
pub(super) fn dense_vertices(graph: &Graph) -> Vec<u32> {
    let size = graph.len();
    let limit = (DENSE_FACTOR * size.isqrt()).max(DENSE_FACTOR * graph.neighbours.len() / size.max(1));
    let mut dense: Vec<u32> = (0..size as u32).filter(|&vertex| graph.of(vertex as usize).len() > limit).collect();
    dense.sort_by_key(|&vertex| graph.of(vertex as usize).len());
    dense
}

/// An ordering in progress.
pub(in crate::linalg::kkt::symbolic) struct Greedy {
    quotient: Quotient,
    scope: Scope,
    dense: Vec<u32>,
    /// The factor's size in the columns so far.
    entries: f64,
    flops: f64,
    checks: usize,
}

impl Greedy {
    pub(in crate::linalg::kkt::symbolic) fn new(graph: &Graph, score: Score, scope: Scope) -> Self {
        let (dense, first_deferred) = match scope {
            Scope::Whole => (dense_vertices(graph), graph.len()),
            Scope::Domain(count) | Scope::FirstThese(count) => (Vec::new(), count),
        };
        let quotient = Quotient::new(graph, &dense, score, first_deferred);
        Self { quotient, scope, dense, entries: 0.0, flops: 0.0, checks: 0 }
    }

    /// Returns the order, or `None` if that takes more than this many `visits` to list entries in all.
    ///
    /// Now and then `has_lost` gets lower bounds on the factor's entries and flops. If it returns `true`, the ordering is
    /// refused as too costly.
    pub(in crate::linalg::kkt::symbolic) fn advance(
        &mut self,
        visits: f64,
        has_lost: &dyn Fn(f64, f64) -> bool,
        ceiling: Ceiling,
    ) -> Result<Option<Vec<u32>>, Refusal> {
        let quotient = &mut self.quotient;
        while quotient.work as f64 <= visits {
            let Some(pivot) = quotient.next_pivot(self.scope) else {
                quotient.order.append(&mut self.dense);
                return Ok(Some(std::mem::take(&mut quotient.order)));
            };
            let ordered = quotient.order.len();
            quotient.eliminate(pivot as usize);
            // The pivot's neighbours are now a clique, and its vertices the first columns of that dense block.
            let (clique, columns) =
                (f64::from(quotient.degrees[pivot as usize]), (quotient.order.len() - ordered) as f64);
            self.entries += columns * (clique + columns / 2.0);
            self.flops += ((clique + columns).powi(3) - clique.powi(3)) / 3.0;
            if quotient.work / WORK_BETWEEN_CHECKS > self.checks {
                self.checks = quotient.work / WORK_BETWEEN_CHECKS;
                let least_entries = self.entries + clique * clique / 2.0;
                let least_flops = self.flops + clique.powi(3) / 3.0;
                if let (Score::Degree, Some(observer)) = (quotient.score, ceiling.observer) {
                    observer(quotient.work as f64, least_flops);
                }
                ceiling.context.cancel.check()?;
                if has_lost(least_entries, least_flops) {
                    return Err(Refusal::TooCostly(least_flops));
                } else if self.checks > QUICK_CHECKS {
                    ceiling.allow_greedy(least_entries, least_flops)?;
                }
            }
        }
        Ok(None)
    }

    /// The visits that the whole order would take at the rate so far. The rate tends to rise.
    pub(in crate::linalg::kkt::symbolic) fn expected_visits(&self) -> f64 {
        self.quotient.work as f64 * self.quotient.weights.len() as f64 / self.quotient.order.len() as f64
    }

    /// Like [`advance`](Self::advance), without a limit.
    pub(in crate::linalg::kkt::symbolic) fn finish(
        mut self,
        has_lost: &dyn Fn(f64, f64) -> bool,
        ceiling: Ceiling,
    ) -> Result<Vec<u32>, Refusal> {
        self.advance(f64::INFINITY, has_lost, ceiling).map(Option::unwrap_or_default)
    }
}

impl Quotient {
    fn new(graph: &Graph, dense: &[u32], score: Score, first_deferred: usize) -> Self {
        let size = graph.len();
        let mut weights = vec![1; size];
        dense.iter().for_each(|&vertex| weights[vertex as usize] = 0);
        let mut pool = Vec::with_capacity(graph.neighbours.len() + 4 * size);
        let mut lists = Vec::with_capacity(size);
        for vertex in 0..size {
            let start = pool.len();
            if weights[vertex] > 0 {
                pool.extend(graph.of(vertex).iter().filter(|&&other| weights[other as usize] > 0));
            }
            lists.push(List { start, length: (pool.len() - start) as u32, elements: 0 });
        }
        let mut quotient = Self {
            pool,
            degrees: lists.iter().map(|list| list.length).collect(),
            lists,
            weights,
            stamps: vec![ABSORBED + 1; size],
            clock: ABSORBED + 2,
            next_member: (0..size as u32).collect(),
            hashed: Vec::new(),
            queue: Buckets::new(size),
            score,
            first_deferred,
            remaining: (size - dense.len()) as u32,
            order: Vec::with_capacity(size),
            work: 0,
        };
        quotient.fill_queue();
        quotient
    }

    /// Scores every variable, with its largest element as the clique.
    fn fill_queue(&mut self) {
        for variable in (0..self.weights.len()).rev() {
            if let Ok(weight @ 1..) = u32::try_from(self.weights[variable]) {
                let list = self.lists[variable];
                let elements = self.pool[list.start..][..list.elements as usize].iter();
                let largest = elements.map(|&element| self.degrees[element as usize]).max().unwrap_or(0);
                self.enqueue(variable, largest.saturating_sub(weight).min(self.degrees[variable]));
            }
        }
    }

    fn next_pivot(&mut self, scope: Scope) -> Option<u32> {
        let pivot = self.queue.pop();
        if pivot.is_some() || !matches!(scope, Scope::FirstThese(_)) {
            return pivot;
        }
        self.first_deferred = self.weights.len();
        self.fill_queue();
        self.queue.pop()
    }

    /// Scores a variable and queues it. `clique` is the weight of its neighbours that already form a clique.
    fn enqueue(&mut self, variable: usize, clique: u32) {
        if variable >= self.first_deferred {
            return;
        }
        let (degree, clique) = (self.degrees[variable] as f32, clique as f32);
        let score = match self.score {
            Score::Degree => degree,
            Score::MeanFill => (degree - clique) * (degree + clique - 1.0) / self.weights[variable] as f32,
        };
        self.queue.insert(variable as u32, score);
    }

    fn eliminate(&mut self, pivot: usize) {
        // 1. Order the pivot, and turn it into an element.
        self.retire(pivot);
        self.form_element(pivot);
        // 2. Find |Lₑ \ Lₚ|, the weight of each adjacent element e outside the pivot's element p.
        self.measure_elements(pivot);
        // 3. Prune the neighbours' lists, and bound their degrees.
        self.update_variables(pivot);
        self.clock += self.weights.len() as u64 + 1;
        // 4. Merge indistinguishable variables.
        self.merge_twins();
        // 5. Score the neighbours again.
        self.requeue(pivot);
    }

    /// Appends a variable's vertices to the order.
    fn retire(&mut self, variable: usize) {
        self.remaining -= std::mem::take(&mut self.weights[variable]).unsigned_abs();
        let mut member = variable as u32;
        loop {
            self.order.push(member);
            member = self.next_member[member as usize];
            if member == variable as u32 {
                break;
            }
        }
    }

    /// Gathers the pivot's neighbours into a new list, which absorbs the pivot's elements.
    fn form_element(&mut self, pivot: usize) {
        let old = self.lists[pivot];
        let start = self.pool.len();
        let own_variables = old.start + old.elements as usize..old.range().end;
        for position in old.start..=own_variables.start {
            let range = if position < own_variables.start {
                let element = self.pool[position] as usize;
                self.stamps[element] = ABSORBED;
                self.lists[element].range()
            } else {
                own_variables.clone()
            };
            self.work += range.len();
            for position in range {
                let variable = self.pool[position];
                let weight = &mut self.weights[variable as usize];
                if *weight > 0 {
                    *weight = -*weight;
                    self.pool.push(variable);
                    if (variable as usize) < self.first_deferred {
                        self.queue.remove(variable);
                    }
                }
            }
        }
        self.lists[pivot] = List { start, length: (self.pool.len() - start) as u32, elements: 0 };
    }

    fn measure_elements(&mut self, pivot: usize) {
        for &variable in &self.pool[self.lists[pivot].range()] {
            let list = self.lists[variable as usize];
            let weight = u64::from(self.weights[variable as usize].unsigned_abs());
            for &element in &self.pool[list.start..][..list.elements as usize] {
                let stamp = &mut self.stamps[element as usize];
                let first = self.clock + u64::from(self.degrees[element as usize]);
                let before = if *stamp >= self.clock { *stamp } else { first };
                *stamp = if *stamp == ABSORBED { ABSORBED } else { before.wrapping_sub(weight) };
            }
        }
    }

    /// Drops from each neighbour's list what the new element covers, and bounds its degree outside that element.
    fn update_variables(&mut self, pivot: usize) {
        self.hashed.clear();
        for position in self.lists[pivot].range() {
            let variable = self.pool[position] as usize;
            let List { elements, length, .. } = self.lists[variable];
            let list = &mut self.pool[self.lists[variable].range()];
            self.work += list.len();
            let (mut kept, mut outside, mut hash) = (0, 0u64, 0u32);
            for index in 0..elements as usize {
                let element = list[index];
                let stamp = &mut self.stamps[element as usize];
                let is_live = *stamp > self.clock;
                *stamp = if is_live { *stamp } else { ABSORBED };
                outside += stamp.saturating_sub(self.clock);
                hash = hash.wrapping_add(if is_live { element } else { 0 });
                list[kept] = element;
                kept += usize::from(is_live);
            }
            let kept_elements = kept;
            for index in elements as usize..length as usize {
                let other = list[index];
                let weight = self.weights[other as usize].max(0);
                outside += weight as u64;
                hash = hash.wrapping_add(if weight > 0 { other } else { 0 });
                list[kept] = other;
                kept += usize::from(weight > 0);
            }
            if kept == 0 && variable < self.first_deferred {
                self.retire(variable);
                continue;
            }
            // There is room: the list has lost the pivot, or an element that the pivot absorbed.
            list[kept] = list[kept_elements];
            list[kept_elements] = pivot as u32;
            self.lists[variable].length = kept as u32 + 1;
            self.lists[variable].elements = kept_elements as u32 + 1;
            self.degrees[variable] = outside.min(self.degrees[variable].into()) as u32;
            self.hashed.push(u64::from(hash) << 32 | variable as u64);
        }
    }

    /// Merges the variables whose lists have become equal.
    fn merge_twins(&mut self) {
        let mut hashed = std::mem::take(&mut self.hashed);
        hashed.sort_unstable();
        for run in hashed.chunk_by(|left, right| left >> 32 == right >> 32) {
            for (index, &key) in run[..run.len() - 1].iter().enumerate() {
                let variable = key as u32 as usize;
                if self.weights[variable] != 0 {
                    self.absorb_twins(variable, &run[index + 1..]);
                }
            }
        }
        self.hashed = hashed;
    }

    fn absorb_twins(&mut self, variable: usize, candidates: &[u64]) {
        let list = self.lists[variable];
        for &entry in &self.pool[list.range()] {
            self.stamps[entry as usize] = self.clock;
        }
        for twin in candidates.iter().map(|&key| key as u32 as usize) {
            let other = self.lists[twin];
            let is_alike = self.weights[twin] != 0
                && (twin < self.first_deferred) == (variable < self.first_deferred)
                && (other.length, other.elements) == (list.length, list.elements);
            if is_alike && self.pool[other.range()].iter().all(|&entry| self.stamps[entry as usize] == self.clock) {
                self.weights[variable] += std::mem::take(&mut self.weights[twin]);
                self.next_member.swap(variable, twin);
            }
        }
        self.work += candidates.len();
        self.clock += 1;
    }

    /// Closes the new element's list, and gives its variables their degrees and scores.
    fn requeue(&mut self, pivot: usize) {
        let range = self.lists[pivot].range();
        let total: u32 =
            self.pool[range.clone()].iter().map(|&variable| self.weights[variable as usize].unsigned_abs()).sum();
        let mut end = range.start;
        for position in range.clone() {
            let variable = self.pool[position] as usize;
            let weight = self.weights[variable].unsigned_abs();
            if weight > 0 {
                self.weights[variable] = weight as i32;
                self.degrees[variable] = (self.degrees[variable] + total).min(self.remaining) - weight;
                self.enqueue(variable, total - weight);
                self.pool[end] = variable as u32;
                end += 1;
            }
        }
        self.pool.truncate(end);
        self.lists[pivot].length = (end - range.start) as u32;
        self.degrees[pivot] = total;
    }
}
