//! Hourly dispatch on a ring of buses, each with thermal units, wind and a store.

use super::{Dice, rounded};
use crate::lp::ModelBuilder;
use crate::runtime::Error;

const BUSES: usize = 4;
const UNITS: usize = 3;
/// The entries of one bus in one hour.
const ENTRIES: usize = 3 * UNITS + 10;
const LOST_LOAD_COST: f64 = 3000.0;
const CHARGING_EFFICIENCY: f64 = 0.9;

struct Bus {
    /// The capacity and the cost of each unit.
    units: [(f64, f64); UNITS],
    wind: f64,
    /// The last hour's columns.
    outputs: Vec<usize>,
    level: Option<usize>,
}

pub(super) fn build(builder: &mut ModelBuilder, size: usize, dice: &mut Dice) -> Result<(), Error> {
    let mut bus = |_| {
        let units =
            std::array::from_fn(|unit| (dice.between(60.0, 120.0), dice.between(20.0, 40.0) * (unit + 1) as f64));
        Bus { units, wind: 50.0, outputs: Vec::new(), level: None }
    };
    let mut buses: Vec<Bus> = (0..BUSES).map(&mut bus).collect();
    for hour in 0..size / (BUSES * ENTRIES) + 1 {
        let line = |line: usize| builder.add_column(&format!("line[{line},{hour}]"), 0.0, -60.0..=60.0);
        let lines = (0..BUSES).map(line).collect::<Result<Vec<_>, _>>()?;
        for (index, bus) in buses.iter_mut().enumerate() {
            let at = format!("{index},{hour}");
            let mut supply = bus.add_hour(builder, &at, dice)?;
            supply.extend([(lines[index], -1.0), (lines[(index + 1) % BUSES], 1.0)]);
            let daylight = 1.0 - ((hour % 24) as f64 - 14.0).abs() / 14.0;
            let demand = rounded(120.0 + 160.0 * daylight + dice.between(-20.0, 20.0));
            builder.add_row(&format!("balance[{at}]"), demand..=demand, supply)?;
        }
    }
    Ok(())
}

impl Bus {
    /// Returns the terms of the bus's own supply.
    fn add_hour(&mut self, builder: &mut ModelBuilder, at: &str, dice: &mut Dice) -> Result<Vec<(usize, f64)>, Error> {
        let before = std::mem::take(&mut self.outputs);
        for (unit, &(capacity, cost)) in self.units.iter().enumerate() {
            let output = builder.add_column(&format!("unit{unit}[{at}]"), rounded(cost), 0.0..=capacity)?;
            if let Some(&last) = before.get(unit) {
                let ramp = rounded(capacity * 0.1 * (unit + 1) as f64);
                builder.add_row(&format!("ramp{unit}[{at}]"), -ramp..=ramp, [(output, 1.0), (last, -1.0)])?;
            }
            self.outputs.push(output);
        }
        self.wind = rounded((self.wind + dice.between(-15.0, 15.0)).clamp(1.0, 150.0));
        let wind = builder.add_column(&format!("wind[{at}]"), 0.0, 0.0..=self.wind)?;
        let lost = builder.add_column(&format!("lost[{at}]"), LOST_LOAD_COST, 0.0..)?;
        let charge = builder.add_column(&format!("charge[{at}]"), 0.0, 0.0..=40.0)?;
        let discharge = builder.add_column(&format!("discharge[{at}]"), 1.0, 0.0..=40.0)?;
        let level = builder.add_column(&format!("level[{at}]"), 0.0, 0.0..=200.0)?;
        let flows = [(level, 1.0), (charge, -CHARGING_EFFICIENCY), (discharge, 1.0)];
        let carried = self.level.replace(level).map(|last| (last, -1.0));
        builder.add_row(&format!("store[{at}]"), 0.0..=0.0, flows.into_iter().chain(carried))?;
        let sources = self.outputs.iter().chain([&wind, &lost, &discharge]).map(|&column| (column, 1.0));
        Ok(sources.chain([(charge, -1.0)]).collect())
    }
}
