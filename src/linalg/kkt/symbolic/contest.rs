//! Runs the orderings of a graph side by side, each for as long as it may repay its time.
//!
//! They go in rounds, which are measured in visits to list entries. So neither the clock nor the threads affect who wins.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::ceiling::{Ceiling, Refusal};
use super::graph::Graph;
use super::ordering::{Dissection, Greedy, Scope, Score};
use super::tree::{Tree, cost_of};
use crate::linalg::tasks;

/// The first round has this many visits for each edge, and at least `LEAST_VISITS`. Each later round doubles the total.
const VISITS_OF_AN_EDGE: f64 = 10.0;
const LEAST_VISITS: f64 = 5e6;
/// Multisection starts late and wins most often, so it gets this many times the visits.
const MULTISECTION_PACE: f64 = 3.0;
/// Dissection follows an order that takes more flops than this for each edge. It pays there if it saves a fifth of them.
const DISSECTION_FLOPS_PER_EDGE: f64 = 4000.0;
/// Dissection takes at least as long as this many visits for each edge.
const DISSECTION_VISITS_PER_EDGE: f64 = 60.0;
/// From this many threads on, dissection starts beside the first round, if the graph has enough edges to last.
const THREADS_TO_SPARE: usize = 4;
const FEWEST_EDGES: usize = 50_000;
/// An ordering is given up if it would need more than a visit for every so many flops of the best order's cost. The first
/// number holds while that order is one that is often beaten by far, and the second once multisection has had its turn.
const FLOPS_OF_A_VISIT: [f64; 2] = [60.0, 1000.0];
/// Minimum fill is given up if dissection has beaten minimum degree by this factor.
const FAR_AHEAD: f64 = 3.0;

/// The tree of an order, and the name of its rule.
type Ordered = (Tree, &'static str);

enum Rule<'a> {
    Fill,
    Degree,
    Multisection(Dissection<'a>),
}

struct Runner<'a> {
    rule: Rule<'a>,
    greedy: Greedy,
}

/// What a round makes of an ordering.
enum Outcome<'a> {
    Running(Box<Runner<'a>>),
    Finished(Ordered),
    Refused(Refusal),
}

struct Contest<'a> {
    graph: &'a Graph,
    ceiling: Ceiling<'a>,
    /// The total visits of each ordering by the end of this round.
    visits: f64,
    /// The least cost so far, here or elsewhere.
    to_beat: f64,
    runners: Vec<Runner<'a>>,
    /// The best order, or else why there is none yet.
    best: Result<Ordered, Refusal>,
    cost_by_degree: Option<f64>,
}

const MINIMUM_DEGREE: &str = "minimum degree";

/// The cheapest order that is found. An ordering stops once it cannot cost less than `to_beat`.
pub(super) fn best_order(graph: &Graph, to_beat: f64, ceiling: Ceiling) -> Result<Ordered, Refusal> {
    let visits = LEAST_VISITS.max(VISITS_OF_AN_EDGE * graph.neighbours.len() as f64);
    let new = || Contest {
        graph,
        ceiling,
        visits,
        to_beat,
        runners: Vec::new(),
        best: Err(Refusal::TooCostly(0.0)),
        cost_by_degree: None,
    };
    let mut contest = new();
    // 1. Order by minimum fill and by minimum degree, since neither wins on all models. Most graphs need no more.
    let is_dropped = AtomicBool::new(false);
    let is_early = tasks::threads() >= THREADS_TO_SPARE && graph.neighbours.len() >= FEWEST_EDGES;
    let first_round = |contest: &mut Contest| {
        let is_wanted = contest.begin().map(|()| contest.wants_dissection());
        is_dropped.store(is_wanted != Ok(true), Relaxed);
        is_wanted
    };
    // 2. Dissect, if they are slow or the factor is heavy.
    let dissect = || new().dissect(&|| is_dropped.load(Relaxed));
    if is_early || first_round(&mut contest)? {
        let beside = || {
            let is_wanted = !is_early || first_round(&mut contest)?;
            Ok::<_, Refusal>(is_wanted.then(|| contest.beside_dissection()))
        };
        let (plain, dissected) = tasks::join(beside, dissect);
        if let Some(plain) = plain? {
            contest.record(dissected.into_iter().chain(plain).collect())?;
        }
    }
    // 3. Go on with those that have not finished.
    while contest.plan_round() {
        let runners = std::mem::take(&mut contest.runners);
        let outcomes = tasks::map(runners, |runner| contest.advance(runner, &|| false));
        contest.record(outcomes)?;
    }
    contest.best
}

impl<'a> Contest<'a> {
    fn begin(&mut self) -> Result<(), Refusal> {
        let outcomes = tasks::map([(Rule::Fill, Score::MeanFill), (Rule::Degree, Score::Degree)], |(rule, score)| {
            self.advance(Runner { rule, greedy: Greedy::new(self.graph, score, Scope::Whole) }, &|| false)
        });
        self.record(outcomes)
    }

    fn wants_dissection(&self) -> bool {
        let Ok((tree, _)) = &self.best else { return !self.runners.is_empty() };
        let size = self.graph.neighbours.len() + self.graph.len();
        tree.flops() > DISSECTION_FLOPS_PER_EDGE * size as f64 && self.ceiling.allow_greedy(0.0, tree.flops()).is_ok()
    }

    /// Reports the dissection's work to the observer, with the flops from which on it pays, so that the rivals run beside it.
    ///
    /// Then, if no ordering has finished, takes the rows and then the kept columns as they come. That suits a dense block of
    /// A: it has no separator, and each of its pivots would visit much of the graph.
    fn beside_dissection(&self) -> Option<Outcome<'a>> {
        if let Some(observer) = self.ceiling.observer {
            let edges = self.graph.neighbours.len() as f64;
            observer(DISSECTION_VISITS_PER_EDGE * edges, DISSECTION_FLOPS_PER_EDGE * edges);
        }
        let order = self.best.is_err().then(|| (0..self.graph.len() as u32).collect::<Vec<_>>())?;
        Some(Outcome::Finished((Tree::new(self.graph, &order), "index")))
    }

    /// Nested dissection, and the first round of multisection.
    fn dissect(&self, is_dropped: &(dyn Fn() -> bool + Sync)) -> Vec<Outcome<'a>> {
        let dissection = match Dissection::new(self.graph, is_dropped, self.ceiling) {
            Ok(dissection) => dissection,
            Err(refusal) => return vec![Outcome::Refused(refusal)],
        };
        let nested = dissection.nested();
        let (multisection, nested) = tasks::join(
            || {
                self.advance(
                    Runner { greedy: dissection.begin_multisection(), rule: Rule::Multisection(dissection) },
                    is_dropped,
                )
            },
            || Outcome::Finished((Tree::new(self.graph, &nested), "nested dissection")),
        );
        vec![nested, multisection]
    }

    fn advance(&self, mut runner: Runner<'a>, is_dropped: &dyn Fn() -> bool) -> Outcome<'a> {
        let pace = if matches!(runner.rule, Rule::Multisection(_)) { MULTISECTION_PACE } else { 1.0 };
        let has_lost = |entries, flops| cost_of(entries, flops) > self.to_beat || is_dropped();
        let (order, name) = match (runner.greedy.advance(pace * self.visits, &has_lost, self.ceiling), &runner.rule) {
            (Err(refusal), _) => return Outcome::Refused(refusal),
            (Ok(None), _) => return Outcome::Running(Box::new(runner)),
            (Ok(Some(order)), Rule::Fill) => (order, "minimum fill"),
            (Ok(Some(order)), Rule::Degree) => (order, MINIMUM_DEGREE),
            (Ok(Some(order)), Rule::Multisection(dissection)) => (dissection.multisection(order), "multisection"),
        };
        drop(runner);
        Outcome::Finished((Tree::new(self.graph, &order), name))
    }

    /// Fails if the solve must stop.
    fn record(&mut self, outcomes: Vec<Outcome<'a>>) -> Result<(), Refusal> {
        for outcome in outcomes {
            match outcome {
                Outcome::Running(runner) => self.runners.push(*runner),
                Outcome::Finished((tree, name)) => {
                    let cost = tree.cost();
                    self.to_beat = self.to_beat.min(cost);
                    self.cost_by_degree = self.cost_by_degree.or((name == MINIMUM_DEGREE).then_some(cost));
                    if !self.best.as_ref().is_ok_and(|best| best.0.cost() <= cost) {
                        self.best = Ok((tree, name));
                    }
                }
                Outcome::Refused(refusal) if !refusal.is_of_size() => return Err(refusal),
                Outcome::Refused(refusal) if self.best.is_err() => self.best = Err(refusal),
                Outcome::Refused(_) => {}
            }
        }
        Ok(())
    }

    /// Gives up the orderings that cannot repay their time, and returns whether any is left for another round.
    fn plan_round(&mut self) -> bool {
        if let Ok((tree, name)) = &self.best {
            let is_far_ahead = self.cost_by_degree.is_some_and(|cost| cost > FAR_AHEAD * tree.cost());
            let is_open = *name == MINIMUM_DEGREE
                || self.runners.iter().any(|runner| matches!(runner.rule, Rule::Multisection(_)));
            let most = self.to_beat.min(FAR_AHEAD * self.ceiling.flops) / FLOPS_OF_A_VISIT[usize::from(!is_open)];
            self.runners.retain(|runner| {
                runner.greedy.expected_visits() < most && !(is_far_ahead && matches!(runner.rule, Rule::Fill))
            });
        }
        self.visits *= 2.0;
        !self.runners.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The graph of a three-dimensional grid.
    fn grid(sides: [u32; 3]) -> Graph {
        let mut graph = Graph { starts: vec![0], neighbours: Vec::new() };
        for vertex in 0..sides.iter().product() {
            for (side, stride) in sides.into_iter().zip([1, sides[0], sides[0] * sides[1]]) {
                let place: u32 = vertex / stride % side;
                graph.neighbours.extend((place > 0).then(|| vertex - stride));
                graph.neighbours.extend((place + 1 < side).then_some(vertex + stride));
            }
            graph.starts.push(graph.neighbours.len());
        }
        graph
    }

    fn with_ceiling<R>(work: impl FnOnce(Ceiling) -> R) -> R {
        work(Ceiling { context: &Default::default(), observer: None, flops: f64::INFINITY, scale: 1.0 })
    }

    fn greedy(graph: &Graph, score: Score, to_beat: f64) -> Result<Vec<u32>, Refusal> {
        let has_lost = |entries, flops| cost_of(entries, flops) > to_beat;
        with_ceiling(|ceiling| Greedy::new(graph, score, Scope::Whole).finish(&has_lost, ceiling))
    }

    #[test]
    fn an_ordering_stops_early_only_if_it_would_lose() {
        let graph = grid([50, 50, 50]);
        for score in [Score::Degree, Score::MeanFill] {
            let order = greedy(&graph, score, f64::INFINITY).unwrap();
            let cost = Tree::new(&graph, &order).cost();
            assert_eq!(greedy(&graph, score, cost), Ok(order));
            assert!(matches!(greedy(&graph, score, cost / 1e3), Err(Refusal::TooCostly(_))));
        }
    }

    /// Nested dissection cuts a bar into slices, and then carries two slices' vertices through every level. Multisection
    /// eliminates the slices from one end instead.
    #[test]
    fn multisection_beats_nested_dissection_on_a_long_bar() {
        let graph = grid([10, 10, 300]);
        let dissection = with_ceiling(|ceiling| Dissection::new(&graph, &|| false, ceiling)).unwrap();
        let separators =
            with_ceiling(|ceiling| dissection.begin_multisection().finish(&|_, _| false, ceiling)).unwrap();
        let mut orders = [dissection.multisection(separators), dissection.nested()];
        assert!(Tree::new(&graph, &orders[0]).cost() < Tree::new(&graph, &orders[1]).cost());
        orders.iter_mut().for_each(|order| order.sort_unstable());
        assert!(orders.into_iter().all(|order| order.into_iter().eq(0..30_000)));
    }

    #[test]
    fn dissection_wins_on_a_cube_with_the_same_order_on_any_number_of_threads() {
        let graph = grid([48, 48, 48]);
        let best = || with_ceiling(|ceiling| best_order(&graph, f64::INFINITY, ceiling)).unwrap().0;
        let alone = best();
        assert!(
            alone.flops() < 0.7 * Tree::new(&graph, &greedy(&graph, Score::MeanFill, f64::INFINITY).unwrap()).flops()
        );
        assert!(tasks::on_threads(5, best).order == alone.order);
        assert!(with_ceiling(|ceiling| Dissection::new(&graph, &|| true, ceiling)).is_err());
    }

    /// Cliques, stars and lone vertices have no useful separator, and must still be ordered in full.
    #[test]
    fn any_graph_is_dissected_into_an_order_of_all_its_vertices() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (size, hubs, density) = (random.u32(1..400), random.u32(..3), random.f64().powi(6));
            let mut lists = vec![Vec::new(); size as usize];
            for (one, other) in (0..size).flat_map(|one| (0..one).map(move |other| (one, other))) {
                if other < hubs || random.f64() < 1.2 * density {
                    lists[one as usize].push(other);
                    lists[other as usize].push(one);
                }
            }
            let mut graph = Graph::default();
            lists.into_iter().for_each(|list| graph.push(list.into_iter()));
            let dissection = with_ceiling(|ceiling| Dissection::new(&graph, &|| false, ceiling)).unwrap();
            let separators =
                with_ceiling(|ceiling| dissection.begin_multisection().finish(&|_, _| false, ceiling)).unwrap();
            for mut order in [dissection.multisection(separators), dissection.nested()] {
                order.sort_unstable();
                assert!(order.into_iter().eq(0..size));
            }
        }
    }
}
