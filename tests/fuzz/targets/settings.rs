//! Runs [`mlcs_fuzz::settings`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    mlcs_fuzz::settings(data);
});
