//! The constants, indices and structures that the host and the kernels must agree on.
//!
//! Each module is also written out as WGSL, ahead of the kernels that use it. There an enum's variant is a constant: its
//! name in capitals, with its index as the value.

// The host does not name everything that it makes room for.
#![allow(dead_code)]

/// Declares modules of enums, structs and constants, in that order. Each gets a function `wgsl`, which returns the same
/// declarations in WGSL.
macro_rules! layouts {
    ($($(#[$about:meta])* mod $module:ident {
        $(enum $enum:ident $variants:tt)*
        $(struct $struct:ident { $($(#[$meaning:meta])* $field:ident: $type:ty,)* })*
        $($(#[$doc:meta])* const $constant:ident: $kind:ty = $value:expr;)*
    })*) => {$(
        $(#[$about])*
        pub(crate) mod $module {
            $(
                #[derive(Clone, Copy, PartialEq, Eq, strum::EnumCount, strum::VariantArray, strum::VariantNames)]
                #[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
                pub(crate) enum $enum $variants
            )*
            $(
                #[repr(C)]
                #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
                pub(crate) struct $struct { $($(#[$meaning])* pub $field: $type,)* }
            )*
            $($(#[$doc])* pub(crate) const $constant: $kind = $value;)*

            pub(crate) fn wgsl() -> String {
                [
                    $(super::indices::<$enum>(),)*
                    $(super::structure(stringify!($struct), &[$((stringify!($field), stringify!($type))),*]),)*
                    $(super::constant(stringify!($constant), stringify!($kind), $constant),)*
                ]
                .concat()
            }
        }
    )*};
}

fn wgsl_type(rust: &str) -> String {
    rust.replace("usize", "u32").replace('[', "array<").replace(';', ",").replace(']', ">")
}

fn constant(name: &str, kind: &str, value: impl std::fmt::Display) -> String {
    format!("const {name}: {} = {value};\n", wgsl_type(kind))
}

fn indices<E: strum::VariantNames>() -> String {
    E::VARIANTS.iter().enumerate().map(|(index, name)| constant(name, "u32", index)).collect()
}

fn structure(name: &str, fields: &[(&str, &str)]) -> String {
    let fields: String = fields.iter().map(|(field, kind)| format!(" {field}: {},", wgsl_type(kind))).collect();
    format!("struct {name} {{{fields} }}\n")
}

const fn count<E: strum::EnumCount>() -> usize {
    E::COUNT
}

layouts! {
    /// For every kernel.
    mod common {
        /// The threads of a workgroup.
        const GROUP_SIZE: usize = 64;
        /// A flag of a round of lines: adjacent threads take adjacent lines, and not adjacent terms of one line.
        const ACROSS: u32 = 1;
        /// The threads of such a round. With 32 lanes for each line, its lines still fill 64 adjacent bytes.
        const ACROSS_THREADS: usize = 256;
        /// A flag: the lines are parts of longer ones. Their sums go to scratch space, for a later dispatch to add up.
        const ARE_PARTS: u32 = 2;
        /// A flag: the lines are ranges of partial sums in that scratch space.
        const ADD_PARTS: u32 = 4;
    }

    /// For the kernels that include `sliced.wgsl`.
    mod sliced {
        /// Their threads of a workgroup.
        const THREADS: usize = 256;
        /// A task's shape has log2 of the lanes in its lowest bits, the flags above them, and then the terms of a thread.
        const LANES_MASK: u32 = 15;
        const TERMS_SHIFT: u32 = 16;
    }

    /// What `multiply.wgsl` sums.
    mod multiply {
        enum Summand {
            /// The entry times the operand.
            Plain,
            /// The magnitude of that.
            Magnitude,
            /// The entry's square times the operand.
            Square,
        }
    }

    /// For the kernels that compute the factor, and solve with it.
    mod factor {
        /// The side of a tile, and the width of the widest panel.
        const TILE: usize = 32;
        /// The source columns that `update_tiles.wgsl` stages at a time: 8 KiB in double precision, which leaves room
        /// for several workgroups on a core.
        const STAGED: u32 = 16;
        /// The threads of `factor_panels.wgsl`, and the rows outside a diagonal block in one of its records.
        const PANEL_THREADS: usize = 128;
        const STRIP: u32 = 8;
        /// A panel's shape has two fields of this many bits, and then its rows of the inverse.
        const SHAPE_BITS: u32 = 6;
        const SHAPE_MASK: u32 = (1 << SHAPE_BITS) - 1;
        const MOST_INVERSE_ROWS: u32 = (NEGATIVE >> (2 * SHAPE_BITS)) - 1;
        /// The terms that a thread of `solve_by_rows.wgsl` loads together.
        const TERMS_OF_A_PASS: u32 = 8;
        /// The flag of a panel whose pivots are negative.
        const NEGATIVE: u32 = 1 << 31;
        /// The flag of a term that is added, and not subtracted.
        const ADDS: u32 = 1 << 31;
    }

    /// The state of one run of conjugate gradients, and the offset of each of its vectors in their buffer.
    mod conjugate_state {
        struct State {
            halted: u32,
            /// Whether the point is the best so far. If not, the best is in the vector `best`.
            improved: u32,
            steps: u32,
            /// Steps since the error last halved.
            idle_steps: u32,
            most_steps: u32,
            most_idle_steps: u32,
            is_indefinite: u32,
            goal: f32,
            /// Above this error, steps continue even without progress, since the error may stay level long before it falls.
            tolerable: f32,
            best: f32,
            last_halved: f32,
            /// The powers of two that undo the scaling of the error and of the point.
            error_unit: f32,
            point_unit: f32,
            /// Keeps the numbers that follow in a read-back aligned.
            padding: u32,
        }
        struct Places {
            /// Not offsets: the numbers of columns and of nodes. `operand_places.wgsl` needs them to come first.
            columns: u32,
            nodes: u32,
            /// The iterate: u, and then y.
            point: u32,
            /// The best iterate before the present one.
            best: u32,
            /// The right-hand side: the required value of [C, −B]·point − diagonal·y.
            demand: u32,
            diagonal: u32,
            /// The weights of the error norm.
            weights: u32,
            /// Cᵀp, and then the direction p.
            direction: u32,
            /// pᵀKp.
            curvature: u32,
            /// The residual. Just before it is measured, [C, −B] times the point.
            residual: u32,
            /// The right-hand side of the triangular solves, and their result s.
            pending: u32,
            solved: u32,
            /// Cᵀs, and then −Bs.
            image: u32,
            /// The partial sums of inner products, and those of long lines in matrix products.
            parts: u32,
            line_parts: u32,
            end: u32,
        }
    }

    /// The phases of `conjugate.wgsl`, and the sums of `Products`. `Measure` uses the first for the squared error.
    mod conjugate {
        enum Phase { Measure, Products, Advance, Decide, Keep }
        enum Sum { FreshResidual, LastResidual, FreshKFresh, FreshKLast, LastKLast }
        const SUMS: usize = super::count::<Sum>();
        const TOTALS: usize = SUMS;
    }

    /// A KKT solve's operands on the device, unscaled: vectors over the lines, and then vectors over the nodes.
    mod operand_places {
        enum OfLines {
            /// Θ for a column. The nodes' entries are scratch space.
            Weight,
            /// The gradient g for a column, and the residual r for a node.
            RightSide,
            /// dx for a column, and y for a node.
            Solution,
        }
        enum OfNodes {
            ErrorWeight,
            /// The two sums in a node's reference size: over the eliminated columns, and over earlier nodes of the
            /// other sign.
            OwnSum,
            CoupledSum,
            /// The static regularisation.
            Shift,
            /// Not a vector: δ, and then the parts of totals.
            Scalars,
        }
        const LINE_VECTORS: usize = super::count::<OfLines>();
        /// The partner of a kept column is its node's line, and the other way round. Other lines have none.
        const NO_PARTNER: u32 = u32::MAX;
    }

    /// For `operands.wgsl`.
    mod operands {
        enum Phase { Couple, Scale, Size, Begin, End }
        /// The totals are the largest magnitudes of the scaled right-hand side and of the scaled error weights.
        const SUMS: usize = 0;
        const TOTALS: usize = 2;
        /// The right-hand side is scaled so that its largest entry has this binary exponent. Inner products in f32 then
        /// have room both for a solution 1e14 times as large and for a residual 1e-20 times as large.
        const REQUEST_EXPONENT: i32 = 12;
        /// The error weights are scaled so that the largest has this binary exponent. An error may then start at 1e16,
        /// and fall by a factor of 1e34 before its square underflows.
        const WEIGHT_EXPONENT: i32 = 36;
    }

    /// The primal-dual iterate: its vectors in `lines`, each with the columns' entries and then the nodes', its vectors
    /// in `pairs`, and the host's decisions.
    mod iterate {
        enum InLines {
            /// x and y. A kept column's node has −x, since the matrix stores that column's entries negated.
            Point,
            /// c and b.
            Data,
            /// The size of one unit of the problem's costs and rows.
            Unit,
            /// A product leaves Aᵀy and Ax here, and the sums of their terms' magnitudes in `Terms`. `measure.wgsl`
            /// then turns them into the residuals and the sizes of their terms.
            Residual,
            Terms,
            /// The direction so far: dx, and minus the step of y.
            Direction,
            /// Not a vector: each `Parameter`, the trial weights, and from `PARTS` on the parts of totals.
            Parameters,
        }
        enum InPairs {
            Slack,
            Dual,
            Bound,
            /// (s − sign × (x − bound)) ÷ s.
            BoundResidual,
            SlackStep,
            DualStep,
            /// The last correction of the slack's step, and the sum that the corrections of the two steps must have.
            SlackCorrection,
            CorrectionSum,
        }
        enum Parameter {
            Goal, PrimalShare, DualShare, PrimalLength, DualLength, PrimalRetained, DualRetained,
            Product, SecondOrder, Low, High, Proximal, Mean, Gap, Tolerance, PrimalNorm, DualNorm,
        }
        const TRIAL_WEIGHTS: usize = super::count::<Parameter>();
        const TRIALS: usize = 5;
        const PARTS: usize = TRIAL_WEIGHTS + TRIALS;
        /// The values of `Parameter::Goal`.
        const OPTIMUM: f32 = 0.0;
        const CENTRE: f32 = 1.0;
        const RANGE: f32 = 2.0;
    }

    /// The totals of `iterate/measure.wgsl`: sums, and then maxima.
    mod iterate_measure {
        enum Total {
            PrimalObjective, DualObjective, Complementarity, DualEffect, PrimalSquares, DualSquares,
            PrimalError, DualError,
        }
        const SUMS: usize = Total::PrimalError as usize;
        const TOTALS: usize = super::count::<Total>();
    }

    /// The totals of `iterate/ratios.wgsl`, which says what they are.
    mod iterate_ratios {
        const SUMS: usize = 9;
        const TOTALS: usize = SUMS + 2 * super::iterate::TRIALS;
    }

    /// PDHG's vectors, each over all the lines, and what the host tells its kernels.
    mod pdhg {
        enum Datum { Cost, Lower, Upper, Unit, Unscaling }
        enum Anchored {
            Anchor,
            Reach,
            /// Aᵀy or Ax at the anchor.
            Product,
            Best,
            /// The products of a restart, before it has taken them.
            NewProduct,
            Load,
            /// Not a vector: the parts of the sums, and then those of long lines.
            Parts,
        }
        enum InSteps {
            /// τ or −σ, and zero for a line that sleeps.
            Step,
            /// The step size at ω = 1.
            Size,
            Pace,
            /// Tz − z₀ and Tz − z at the last measured step.
            Image,
            LastMove,
            Shift,
            StepLower,
            StepUpper,
            Iterate,
            /// The input of the other side's product: 2x⁺ − x for a column, and y for a row.
            Sent,
            /// A times the last move of x.
            MovedProduct,
            /// Not a vector: the parts of long lines.
            StepParts,
        }
        enum Mode {
            Plain,
            /// The step also stores its image and its move.
            Measured,
            /// No step, but `MovedProduct`.
            Couples,
        }
        struct Clock {
            /// The steps since the last restart: one count for the columns' half-step to read, and one for the rows'.
            steps: [u32; 2],
            weight: f32,
            /// The restart, with the columns' fit and the rows'. With a margin of zero, no line sleeps.
            lookahead: f32,
            keeps_anchor: u32,
            memory: [f32; 2],
            gain: [f32; 2],
            margin: [f32; 2],
            /// The constants of a line's formulas.
            step_share: f32,
            least_pace: f32,
            sleeper_share: f32,
        }
    }

    /// The phases of `pdhg/restart.wgsl`, and their sums: the fields of PDHG's `Survey`, and of its `StepSums`.
    mod restart {
        enum Phase { Settle, Fit, Begin, Measure }
        enum OfSurvey {
            NewTravelSquares, DataSquares, ResidualSquares, LocalSquares, MissedSquares, Gap, Effect, PrimalObjective, DualObjective,
            FarkasMargin, FarkasSquares, RayGain, RaySquares, ValueSquares, MultiplierSquares,
        }
        enum OfStep { MoveSquares, TravelSquares, Coupling, MoveLengths, TravelLengths, Moved }
        const SUMS: usize = super::count::<OfSurvey>();
        const TOTALS: usize = SUMS;
    }
}
