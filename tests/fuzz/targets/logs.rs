//! Runs [`mlcs_fuzz::logs`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    mlcs_fuzz::logs(data);
});
