//! Runs [`mlcs_fuzz::tables`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    mlcs_fuzz::tables(data);
});
