//! Any bytes are either refused, or give a header and a record that survive being written again.
#![no_main]
#![allow(dead_code, reason = "the library uses more of these modules")]

#[path = "../../src/error.rs"]
mod error;

#[path = "../../src/io"]
mod io {
    mod envelope;
    mod npy;
    mod record;

    pub fn check(file: &[u8]) {
        let Ok(envelope) = envelope::Envelope::read(&mut std::io::Cursor::new(file)) else {
            return;
        };
        let contents = match envelope.open() {
            Ok(contents) => contents,
            Err(error) => return assert_eq!(error.kind(), crate::error::ErrorKind::File),
        };
        let header = &contents.header;
        let data = &file[contents.offset..][..header.data_size().unwrap() as usize];
        assert_eq!(data.len(), header.encoding.size() * header.shape.iter().product::<usize>());
        assert_eq!(npy::Header::parse(&header.to_bytes()).unwrap().0, *header);
        if let Some(bytes) = contents.record.map(|record| record.to_bytes()) {
            assert_eq!(record::Record::parse(&bytes).unwrap().unwrap().to_bytes(), bytes);
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| io::check(data));
