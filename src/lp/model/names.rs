//! A list of names in one allocation, and the hash table that builds it.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// Distinct names, in the order of the rows or columns that they name.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Names {
    text: String,
    ends: Vec<usize>,
}

impl Names {
    pub(crate) fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len());
    }

    pub(crate) fn get(&self, index: usize) -> &str {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.text[start..self.ends[index]]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len()).map(|index| self.get(index))
    }
}

impl<T: AsRef<str>> FromIterator<T> for Names {
    fn from_iter<I: IntoIterator<Item = T>>(distinct: I) -> Self {
        let mut names = Self::default();
        distinct.into_iter().for_each(|name| names.push(name.as_ref()));
        names
    }
}

/// A name's bytes as text: UTF-8 where they are valid, and otherwise Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => Cow::Owned(bytes.iter().copied().map(char::from).collect()),
    }
}

/// Names of up to this many bytes are packed into the key, so that a look-up need not read the names' bytes.
const INLINE: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Slot {
    key: u64,
    length: u32,
    index: u32,
}

/// Numbers distinct byte strings in the order in which they come.
#[derive(Clone, Debug, Default)]
pub(crate) struct NameTable {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    slots: HashTable<Slot>,
    state: RandomState,
}

impl NameTable {
    pub(crate) fn of(names: &Names) -> Self {
        let mut table = Self::default();
        for name in names.iter() {
            table.push(name.as_bytes());
        }
        table
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.bytes[start..self.ends[index]]
    }

    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<usize> {
        let key = self.key(name);
        let matches = |slot: &Slot| {
            slot.key == key
                && slot.length as usize == name.len()
                && (name.len() <= INLINE || self.get(slot.index as usize) == name)
        };
        self.slots.find(self.state.hash_one(key), matches).map(|slot| slot.index as usize)
    }

    /// Adds a name that is not yet in the table, and returns its index.
    pub(crate) fn push(&mut self, name: &[u8]) -> usize {
        let index = self.len();
        let slot = Slot { key: self.key(name), length: name.len() as u32, index: index as u32 };
        self.slots.insert_unique(self.state.hash_one(slot.key), slot, |slot| self.state.hash_one(slot.key));
        self.bytes.extend_from_slice(name);
        self.ends.push(self.bytes.len());
        index
    }

    #[inline]
    fn key(&self, name: &[u8]) -> u64 {
        match (name.first_chunk(), name.last_chunk()) {
            _ if name.len() > INLINE => {
                let mut hasher = self.state.build_hasher();
                hasher.write(name);
                hasher.finish()
            }
            (Some(&head), Some(&tail)) => {
                u64::from(u32::from_le_bytes(head)) << 32 | u64::from(u32::from_le_bytes(tail))
            }
            _ => name.iter().fold(0, |key, &byte| key << 8 | u64::from(byte)),
        }
    }

    /// The names that `keep` selects, as text. If decoding makes two names equal, `'` is appended until they differ.
    pub(crate) fn into_names(mut self, keep: impl Fn(usize) -> bool) -> Names {
        let count = self.len();
        if self.bytes.is_ascii() && (0..count).all(&keep) {
            return Names { text: String::from_utf8(self.bytes).expect("ASCII is UTF-8"), ends: self.ends };
        }
        let mut names = Names::default();
        for index in (0..count).filter(|&index| keep(index)) {
            match decode(self.get(index)) {
                Cow::Borrowed(name) => names.push(name),
                Cow::Owned(mut name) => {
                    while self.find(name.as_bytes()).is_some() {
                        name.push('\'');
                    }
                    self.push(name.as_bytes());
                    names.push(&name);
                }
            }
        }
        names
    }
}
