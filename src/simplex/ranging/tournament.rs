//! The two ratio tests of a vector whose entries change one at a time.

/// The step at which a variable blocks, and that variable.
pub(super) type Block = (f64, u32);

const NO_BLOCK: Block = (f64::INFINITY, 0);

/// A tournament tree over the variables. Each node holds the smallest step among its leaves, for each direction.
pub(super) struct Tournament(Vec<[Block; 2]>);

impl Tournament {
    pub(super) fn new(variables: usize) -> Self {
        Self(vec![[NO_BLOCK; 2]; 2 * variables.max(1)])
    }

    pub(super) fn set(&mut self, variable: usize, steps: [f64; 2]) {
        let mut node = self.0.len() / 2 + variable;
        let mut blocks = steps.map(|step| if step.is_finite() { (step, variable as u32) } else { NO_BLOCK });
        while std::mem::replace(&mut self.0[node], blocks) != blocks && node > 1 {
            let (left, right) = (self.0[node & !1], self.0[node | 1]);
            blocks = [0, 1].map(|side| if right[side].0 < left[side].0 { right[side] } else { left[side] });
            node /= 2;
        }
    }

    pub(super) fn first_blocks(&self) -> [Block; 2] {
        self.0[1]
    }
}
