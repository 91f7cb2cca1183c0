//! Runs [`mlcs_fuzz::sequences`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    mlcs_fuzz::sequences(data);
});
