//! Forecasts when a method will finish, from its recent progress.

use crate::runtime::Work;

/// A distance that grows by less than this factor between two reviews may still be falling in the long run.
const NOISE: f64 = 1.1;

/// A method's distance from its goal, with the work that it had done by then.
#[derive(Clone, Copy)]
struct Review {
    work: f64,
    distance: f64,
}

#[derive(Default)]
pub(super) struct Trend(Vec<Review>);

impl Trend {
    pub(super) fn note(&mut self, Work(work): Work, distance: f64) {
        self.0.push(Review { work, distance });
    }

    /// The total work at which the distance reaches zero, if it falls `acceleration` times as fast as in the second half of
    /// the work so far. It is unlimited if the distance has not fallen in that time, or has risen by more than [`NOISE`]
    /// since the review before.
    pub(super) fn finish(&self, acceleration: f64) -> Work {
        let [.., previous, Review { work, distance }] = self.0[..] else { return Work::UNLIMITED };
        match self.0.iter().rfind(|review| 2.0 * review.work <= work) {
            Some(earlier) if distance < earlier.distance && distance <= NOISE * previous.distance => {
                Work(work + distance * (work - earlier.work) / (acceleration * (earlier.distance - distance)))
            }
            _ => Work::UNLIMITED,
        }
    }
}

#[test]
fn only_a_falling_distance_has_a_finish() {
    let finish = |acceleration: f64, reviews: &[(f64, f64)]| {
        Trend(reviews.iter().map(|&(work, distance)| Review { work, distance }).collect()).finish(acceleration).0
    };
    assert_eq!(finish(1.0, &[(1.0, 50.0), (2.0, 80.0), (3.0, 70.0), (4.0, 60.0)]), 10.0);
    assert_eq!(finish(1.0, &[(2.0, 80.0), (3.0, 58.0), (4.0, 60.0)]), 10.0, "a small rise is noise");
    assert_eq!(finish(2.0, &[(2.0, 80.0), (4.0, 60.0)]), 7.0);
    assert_eq!(finish(1.0, &[(2.0, 80.0), (3.0, 50.0), (4.0, 60.0)]), f64::INFINITY, "it has risen again");
    assert_eq!(finish(1.0, &[(2.0, 60.0), (3.0, 70.0), (4.0, 60.0)]), f64::INFINITY, "it is level");
    assert_eq!(finish(1.0, &[(3.0, 70.0), (4.0, 60.0)]), f64::INFINITY, "it is too early to tell");
}
