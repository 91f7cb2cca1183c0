//! Where a search runs, and why.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Site {
    /// In this process, with no reason to give.
    #[default]
    Here,
    // In this process, although there are workers.
    TooShort,
    LevelsTooSmall,
    TooFewThreads,
    CannotBeShared,
    TooLittleMemory,
    WorkersBusy,
    /// On the workers, with no reason to give.
    Workers,
    // On the workers.
    Asked,
    LongEnough,
    LargeEnough,
    MoreMemory,
}

impl Site {
    pub fn on_workers(self) -> bool {
        matches!(
            self,
            Self::Workers | Self::Asked | Self::LongEnough | Self::LargeEnough | Self::MoreMemory
        )
    }

    /// For the user.
    pub fn reason(self) -> Option<&'static str> {
        Some(match self {
            Self::Here | Self::Workers => return None,
            Self::TooShort => "the search is too short so far to repay the workers",
            Self::LevelsTooSmall => "the levels are too small so far to repay the workers",
            Self::TooFewThreads => "the workers have too few threads to be faster",
            Self::CannotBeShared => "this search cannot be shared",
            Self::TooLittleMemory => "the workers have too little memory",
            Self::WorkersBusy => "another search holds the workers",
            Self::Asked => "that was asked for",
            Self::LongEnough => "the search is long enough to repay them",
            Self::LargeEnough => "the tables and levels are large enough to repay them",
            Self::MoreMemory => "they have more memory",
        })
    }
}
