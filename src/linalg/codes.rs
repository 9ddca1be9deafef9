//! Stores the entries of a matrix of few distinct values without the values.
//!
//! An entry is one word. Its low bits are its index, and its high bits are its value's *code*: its position in a table.

use rayon::prelude::*;

/// The most values in a table.
pub(crate) const MOST_CODES: usize = 256;
/// The values that one task looks through.
const TASK_SIZE: usize = 1 << 15;

#[derive(Clone)]
pub(crate) struct Codes {
    /// The bits of the distinct values, in increasing order. The first is zero, which padding takes.
    table: Vec<u64>,
    pub index_bits: u32,
}

impl Codes {
    /// `None` if there are more distinct `values` than the bits beside an index below `index_limit` can tell apart.
    pub(crate) fn new(values: &[f64], index_limit: usize) -> Option<Self> {
        let index_bits = index_limit.next_power_of_two().ilog2().max(u32::BITS - MOST_CODES.ilog2());
        let most = 1 << u32::BITS.checked_sub(index_bits).filter(|&bits| bits > 0)?;
        let with = |mut table: Vec<u64>, more: &[u64]| {
            for same in more.chunk_by(u64::eq) {
                match table.binary_search(&same[0]) {
                    Err(_) if table.len() == most => return None,
                    Err(position) => table.insert(position, same[0]),
                    Ok(_) => {}
                }
            }
            Some(table)
        };
        let tables = values.par_chunks(TASK_SIZE).map(|values| with(vec![0], bytemuck::cast_slice(values)));
        Some(Self { table: tables.try_reduce(|| vec![0], |table, more| with(table, &more))?, index_bits })
    }

    /// The word of an entry. `value` must be zero, or one of the matrix's.
    #[inline(always)]
    pub(crate) fn word(&self, index: u32, value: f64) -> u32 {
        index | (self.table.partition_point(|&bits| bits < value.to_bits()) as u32) << self.index_bits
    }

    /// The value of each code.
    pub(crate) fn values(&self) -> &[f64] {
        bytemuck::cast_slice(&self.table)
    }
}

#[test]
fn a_word_gives_back_its_entry_if_the_codes_fit_beside_the_indices() {
    let values = |distinct: usize| (0..100_000).map(|it| (it % distinct) as f64 - 2.5).collect::<Vec<_>>();
    for (distinct, index_limit) in [(255, 10), (7, 1 << 29), (1, 1 << 31)] {
        let codes = Codes::new(&values(distinct), index_limit).unwrap();
        for value in values(distinct).into_iter().chain([0.0]) {
            let word = codes.word(index_limit as u32 - 1, value) as usize;
            assert_eq!(word % (1 << codes.index_bits), index_limit - 1);
            assert_eq!(codes.values()[word >> codes.index_bits], value);
        }
        assert!(Codes::new(&values(distinct + 1), index_limit).is_none());
    }
}
