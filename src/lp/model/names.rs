//! A list of names in one allocation, and the hash table that builds it.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::linalg::tasks::{self, HANDS, hand_of};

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

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    key: u64,
    length: u32,
    index: u32,
}

/// Byte strings in one allocation.
#[derive(Clone, Debug, Default)]
pub(crate) struct NameList {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl NameList {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.start(index)..self.ends[index]]
    }

    #[inline]
    fn start(&self, index: usize) -> usize {
        if index == 0 { 0 } else { self.ends[index - 1] }
    }

    #[inline]
    pub(crate) fn push(&mut self, name: &[u8]) {
        self.bytes.extend_from_slice(name);
        self.ends.push(self.bytes.len());
    }

    /// Appends each list, without as many names as it skips.
    fn append(&mut self, lists: &[(&Self, usize)]) {
        let mut length = self.bytes.len();
        let ends = lists.iter().map(|&(list, skipped)| {
            let (start, skipped_bytes) = (length, list.start(skipped));
            length += list.bytes.len() - skipped_bytes;
            list.ends[skipped..].iter().map(move |end| start + (end - skipped_bytes))
        });
        let bytes = lists.iter().map(|&(list, skipped)| list.bytes[list.start(skipped)..].iter().copied());
        tasks::join(|| tasks::append(&mut self.ends, ends), || tasks::append(&mut self.bytes, bytes));
    }

    /// The list without the names `left_out`, whose indices must increase.
    fn without(mut self, left_out: &[u32]) -> Self {
        let gaps: Vec<_> = left_out.iter().map(|&index| (index as usize, self.get(index as usize).len())).collect();
        let mut lost_bytes = 0;
        for (lost, &(index, length)) in gaps.iter().enumerate() {
            let next = gaps.get(lost + 1).map_or(self.len(), |gap| gap.0);
            let following = self.ends[index]..self.ends[next - 1];
            lost_bytes += length;
            self.bytes.copy_within(following.clone(), following.start - lost_bytes);
            (index + 1..next).for_each(|name| self.ends[name - lost - 1] = self.ends[name] - lost_bytes);
        }
        self.bytes.truncate(self.bytes.len() - lost_bytes);
        self.ends.truncate(self.len() - gaps.len());
        self
    }

    /// Whether `slot` holds the `name` of this key and length. The name is read only if those leave a doubt.
    #[inline]
    fn matches<'a>(&self, slot: &Slot, key: u64, length: usize, name: impl Fn() -> &'a [u8]) -> bool {
        slot.key == key
            && slot.length as usize == length
            && (length <= INLINE || self.get(slot.index as usize) == name())
    }
}

/// Numbers distinct byte strings in the order in which they come.
#[derive(Clone, Debug, smart_default::SmartDefault)]
pub(crate) struct NameTable {
    names: NameList,
    /// One table, or one for each of the `HANDS` once names have been added in parallel.
    #[default(vec![HashTable::new()])]
    shards: Vec<HashTable<Slot>>,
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
        self.names.len()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        self.names.get(index)
    }

    #[inline]
    pub(crate) fn find(&self, name: &[u8]) -> Option<usize> {
        let key = self.key(name);
        let hash = self.state.hash_one(key);
        let matches = |slot: &Slot| self.names.matches(slot, key, name.len(), || name);
        self.shards[hand_of(hash, self.shards.len())].find(hash, matches).map(|slot| slot.index as usize)
    }

    /// Adds a name that is not yet in the table, and returns its index.
    pub(crate) fn push(&mut self, name: &[u8]) -> usize {
        let index = self.len();
        self.names.push(name);
        self.insert(self.slot(index));
        index
    }

    #[inline]
    fn slot(&self, index: usize) -> Slot {
        let name = self.get(index);
        Slot { key: self.key(name), length: name.len() as u32, index: index as u32 }
    }

    fn insert(&mut self, slot: Slot) {
        let hash = self.state.hash_one(slot.key);
        let shard = hand_of(hash, self.shards.len());
        self.shards[shard].insert_unique(hash, slot, |slot| self.state.hash_one(slot.key));
    }

    /// Adds the names of the lists in parallel, without as many first ones as each skips. If any is not new, the table
    /// is left as it was, and the result is `false`.
    pub(crate) fn push_all(&mut self, lists: &[(&NameList, usize)]) -> bool {
        if self.shards.len() < HANDS {
            let earlier = std::mem::replace(&mut self.shards, vec![HashTable::new(); HANDS]);
            earlier.into_iter().flatten().for_each(|slot| self.insert(slot));
        }
        let earlier = self.len();
        self.names.append(lists);
        let cuts = tasks::Cuts::of_lengths(lists.iter().map(|(list, skipped)| list.len() - skipped));
        let dealt = tasks::deal(&cuts, HANDS, |index| {
            let slot = self.slot(earlier + index);
            Some((self.state.hash_one(slot.key), slot))
        });
        let Self { names, shards, state } = self;
        let are_new = tasks::map(shards.iter_mut().enumerate(), |(shard, table)| {
            dealt.hand(shard).all(|new| {
                let matches =
                    |slot: &Slot| names.matches(slot, new.key, new.length as usize, || names.get(new.index as usize));
                match table.entry(state.hash_one(new.key), matches, |slot| state.hash_one(slot.key)) {
                    Entry::Vacant(place) => _ = place.insert(*new),
                    Entry::Occupied(_) => return false,
                }
                true
            })
        });
        if are_new.contains(&false) {
            shards.iter_mut().for_each(|table| table.retain(|slot| (slot.index as usize) < earlier));
            names.bytes.truncate(names.start(earlier));
            names.ends.truncate(earlier);
        }
        !are_new.contains(&false)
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

    /// The names as text, without those `left_out`, whose indices must increase. If decoding makes two names equal, `'`
    /// is appended until they differ.
    pub(crate) fn into_names(mut self, left_out: &[u32]) -> Names {
        let count = self.len();
        if tasks::map(self.names.bytes.chunks(32 * tasks::TASK), <[u8]>::is_ascii).into_iter().all(|is_ascii| is_ascii)
        {
            let (NameList { bytes, ends }, _) =
                tasks::join(|| self.names.without(left_out), || tasks::map(self.shards, drop));
            return Names { text: String::from_utf8(bytes).expect("ASCII is UTF-8"), ends };
        }
        let mut names = Names::default();
        for index in (0..count).filter(|&index| left_out.binary_search(&(index as u32)).is_err()) {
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
