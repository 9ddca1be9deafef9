//! Forecasts when a method will finish, from its recent progress.

/// A distance that grows by less than this factor between two reviews may still be falling in the long run.
const NOISE: f64 = 1.1;

/// A method's distance from its goal at each review, with the work that it had done by then.
#[derive(Default)]
pub(super) struct Trend(Vec<(f64, f64)>);

impl Trend {
    pub(super) fn note(&mut self, work: f64, distance: f64) {
        self.0.push((work, distance));
    }

    /// The total work at which the distance reaches zero, if it falls `acceleration` times as fast as in the second half of
    /// the work so far. It is infinite if the distance has not fallen in that time, or has risen by more than [`NOISE`]
    /// since the review before.
    pub(super) fn finish(&self, acceleration: f64) -> f64 {
        let [.., (_, previous), (work, distance)] = self.0[..] else { return f64::INFINITY };
        match self.0.iter().rfind(|review| 2.0 * review.0 <= work) {
            Some(&(earlier_work, earlier)) if distance < earlier && distance <= NOISE * previous => {
                work + distance * (work - earlier_work) / (acceleration * (earlier - distance))
            }
            _ => f64::INFINITY,
        }
    }
}

#[test]
fn only_a_falling_distance_has_a_finish() {
    let finish = |reviews: &[(f64, f64)]| Trend(reviews.to_vec()).finish(1.0);
    assert_eq!(finish(&[(1.0, 50.0), (2.0, 80.0), (3.0, 70.0), (4.0, 60.0)]), 10.0);
    assert_eq!(finish(&[(2.0, 80.0), (3.0, 58.0), (4.0, 60.0)]), 10.0, "a small rise is noise");
    assert_eq!(Trend(vec![(2.0, 80.0), (4.0, 60.0)]).finish(2.0), 7.0);
    assert_eq!(finish(&[(2.0, 80.0), (3.0, 50.0), (4.0, 60.0)]), f64::INFINITY, "it has risen again");
    assert_eq!(finish(&[(2.0, 60.0), (3.0, 70.0), (4.0, 60.0)]), f64::INFINITY, "it is level");
    assert_eq!(finish(&[(3.0, 70.0), (4.0, 60.0)]), f64::INFINITY, "it is too early to tell");
}
