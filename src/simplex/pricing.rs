//! Pricing: chooses the leaving (dual) or entering (primal) variable from a list of those that may be infeasible.

/// The variables that may be infeasible, and a weight for each variable.
pub(super) struct Pricing {
    candidates: Vec<u32>,
    is_candidate: Vec<bool>,
    /// The steepest-edge or devex weight of each variable: the squared length of its edge, or an estimate.
    pub weights: Vec<f64>,
}

impl Pricing {
    pub(super) fn new(count: usize) -> Self {
        Self { candidates: Vec::new(), is_candidate: vec![false; count], weights: vec![1.0; count] }
    }

    /// Lists `variable` as possibly infeasible.
    #[inline]
    pub(super) fn add_candidate(&mut self, variable: usize) {
        if !std::mem::replace(&mut self.is_candidate[variable], true) {
            self.candidates.push(variable as u32);
        }
    }

    pub(super) fn candidate_count(&self) -> usize {
        self.candidates.len()
    }

    /// The listed variable with the largest infeasibility² ÷ weight. Those within `tolerance` are dropped from the
    /// list.
    pub(super) fn choose(&mut self, tolerance: f64, infeasibility: impl Fn(usize) -> f64) -> Option<usize> {
        let (mut best, mut best_merit) = (None, -1.0);
        self.candidates.retain(|&variable| {
            let (variable, size) = (variable as usize, infeasibility(variable as usize));
            self.is_candidate[variable] = size > tolerance;
            if size > tolerance && (best.is_none() || size * size > best_merit * self.weights[variable]) {
                (best, best_merit) = (Some(variable), size * size / self.weights[variable]);
            }
            size > tolerance
        });
        best
    }
}
