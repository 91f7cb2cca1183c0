//! Runs [`mlcs_fuzz::checkpoint`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    mlcs_fuzz::checkpoint(data);
});
