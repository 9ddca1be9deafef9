//! Builds a production plan by name, and prints its optimum with the shadow prices and their ranges.

use dikin::{Error, ModelBuilder, Options, Sense};

fn main() -> Result<(), Error> {
    let mut builder = ModelBuilder::new("workshop", Sense::Maximize);
    let chairs = builder.add_column("chairs", 45.0, 0.0..)?;
    let desks = builder.add_column("desks", 80.0, 0.0..)?;
    builder.add_row("timber", ..=400.0, [(chairs, 5.0), (desks, 20.0)])?;
    builder.add_row("hours", ..=450.0, [(chairs, 10.0), (desks, 15.0)])?;
    let model = builder.build();

    let solution = dikin::solve(&model, Options::new().ranging(true))?;
    let (Some(profit), Some(ranging)) = (solution.objective, &solution.ranging) else {
        return Err(Error::Invalid(format!("the solve ended as {}", solution.status.name())));
    };
    println!("profit {profit:.2}");
    for (name, value) in model.column_names().zip(&solution.values) {
        println!("make {value:.1} {name}");
    }
    for ((name, dual), range) in model.row_names().zip(&solution.duals).zip(&ranging.sides) {
        println!("a unit of {name} is worth {dual:.2} from {:.0} to {:.0}", range.lower, range.upper);
    }
    Ok(())
}
