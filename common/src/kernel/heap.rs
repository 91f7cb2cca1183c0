//! A setting of the C library's allocator, which only a foreign call can make.

/// Makes the process give large blocks back to the system as soon as they are freed, if its budget is small.
///
/// The GNU allocator otherwise keeps freed blocks of up to 32 MiB for each thread, which saves page faults but
/// can come to more than the budget.
pub fn fit_allocator_to(budget: u64) {
    const SMALL_BUDGET: u64 = 1 << 30;
    if budget <= SMALL_BUDGET {
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        for (setting, bytes) in
            [(libc::M_MMAP_THRESHOLD, 2 << 20), (libc::M_TRIM_THRESHOLD, 4 << 20)]
        {
            // SAFETY: `mallopt` takes plain numbers, locks the allocator, and changes no block that is in use.
            unsafe { libc::mallopt(setting, bytes) };
        }
    }
}
