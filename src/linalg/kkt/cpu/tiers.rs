//! Cuts the tree of panels into tasks for the triangular solves. The cuts depend on the pattern alone.

use crate::linalg::kkt::symbolic::Panel;

/// A branch has about this share of the work. Smaller ones would balance better, but need more tiers.
const BRANCH_SHARE: f64 = 1.0 / 32.0;
/// Fewer entries than this are not worth a task of their own.
pub(super) const LEAST_TASK: usize = 24_000;
/// Overheads per panel and per row, in units of one entry of the factor.
const PANEL_COST: f64 = 40.0;
const ROW_COST: f64 = 4.0;

/// The panels of some connected parts of the tree, in elimination order.
pub(super) type Branch = Vec<u32>;

/// The *tiers* of the tree, from the leaves up. The branches of one tier do not depend on each other.
pub(super) fn tiers(list: &[Panel]) -> Vec<Vec<Branch>> {
    let own_work = |panel: &Panel| PANEL_COST + ROW_COST * f64::from(panel.nrows) + panel.size() as f64;
    let limit = (BRANCH_SHARE * list.iter().map(own_work).sum::<f64>()).max(LEAST_TASK as f64);
    // Each panel's tier, and its work with that of its descendants in the tier.
    let (mut tier_of, mut works) = (vec![0; list.len()], vec![0.0; list.len()]);
    for (index, panel) in list.iter().enumerate() {
        if works[index] > 0.0 && works[index] + own_work(panel) > limit {
            (tier_of[index], works[index]) = (tier_of[index] + 1, 0.0);
        }
        works[index] += own_work(panel);
        let parent = panel.parent as usize;
        if parent < list.len() && tier_of[index] >= tier_of[parent] {
            works[parent] = works[index] + if tier_of[index] == tier_of[parent] { works[parent] } else { 0.0 };
            tier_of[parent] = tier_of[index];
        }
    }
    let mut tiers = vec![Vec::<Branch>::new(); tier_of.iter().max().map_or(0, |last| last + 1)];
    let (mut rooms, mut branch_of) = (vec![0.0; tiers.len()], vec![0; list.len()]);
    for (index, panel) in list.iter().enumerate().rev() {
        let tier = tier_of[index];
        if tier_of.get(panel.parent as usize) == Some(&tier) {
            branch_of[index] = branch_of[panel.parent as usize];
        } else {
            if works[index] > rooms[tier] {
                tiers[tier].push(Branch::new());
                rooms[tier] = limit;
            }
            rooms[tier] -= works[index];
            branch_of[index] = tiers[tier].len() - 1;
        }
        tiers[tier][branch_of[index]].push(index as u32);
    }
    tiers.iter_mut().flatten().for_each(|branch| branch.reverse());
    tiers
}
