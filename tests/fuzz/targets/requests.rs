//! Runs [`mlcs_fuzz::requests`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    mlcs_fuzz::requests(data);
});
