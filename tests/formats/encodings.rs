use std::io::{self, Read, Write};

use dikin::Model;

use crate::{SAMPLE, assert_refused, read};

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The ways in which editors and archivers save `text`.
pub fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let (head, tail) = text.as_bytes().split_at(text.len() / 2);
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "  \n\n").into(),
        text.replace(' ', "\t").into(),
        text.trim_end().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(head), gzip(tail)].concat(),
        [bzip2(head), bzip2(tail)].concat(),
        marked.into(),
    ]
}

/// Gives one byte a call, so that every line ending and mark is split between reads.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}

#[test]
fn every_saved_form_gives_the_same_model() {
    let clean = read(SAMPLE).unwrap();
    for form in saved_forms(SAMPLE) {
        assert_eq!(read(&form).unwrap(), clean);
        assert_eq!(Model::read_from(Trickle(&form), "slow").unwrap(), clean);
    }
    let damaged = SAMPLE.replace("2.5", "?").replace('\n', "\r\n");
    assert_refused(Model::read_from(Trickle(damaged.as_bytes()), "slow"), &["line 12"]);
}

#[test]
fn a_model_of_many_blocks_survives_their_seams() {
    let columns: String = (0..20_000).map(|index| format!(" 𝑥𝑥𝑥𝑥{index} r {}\n", index + 1)).collect();
    let text = format!("ROWS\n E r\nCOLUMNS\n{columns}ENDATA\n");
    let clean = read(&text).unwrap();
    assert_eq!((clean.nonzero_count(), clean.column_names().last()), (20_000, Some("𝑥𝑥𝑥𝑥19999")));
    assert!(saved_forms(&text).iter().all(|form| read(form).unwrap() == clean));
}

#[test]
fn names_that_are_not_utf8_stay_distinct() {
    let model = read(b"ROWS\n E caf\xe9\n E caf\xe8\n E caf\xc3\xa9\nENDATA").unwrap();
    assert_eq!(model.row_names().collect::<Vec<_>>(), ["café'", "cafè", "café"]);
}

#[test]
fn damaged_bytes_are_refused() {
    let mut packed = gzip(SAMPLE.as_bytes());
    assert_refused(read(&packed[..packed.len() - 3]), &["cut short"]);
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    assert_refused(read(&packed), &["damaged"]);
    assert_refused(read(&bzip2(SAMPLE.as_bytes())[..60]), &["cut short"]);
    assert_refused(read(b"PK\x03\x04..."), &["zip"]);
    assert_refused(read(b"\xff\xfeR\0O"), &["UTF-16"]);
    assert_refused(read(SAMPLE.replace("2.5", "2\0")), &["line 12", "zero byte"]);
    assert_refused(Model::read("no/such/file.mps"), &["no/such/file.mps"]);
}

#[test]
fn endless_padding_is_refused() {
    let member = gzip(format!("*{}\n", " ".repeat(1_000_000)).as_bytes());
    assert_refused(read(member.repeat(300)), &["limit of 256 MiB"]);
}
