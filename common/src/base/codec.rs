//! The encoding of what one process asks of another. It is part of the protocol.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Error;

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard())
        .expect("plain data encodes into memory")
}

/// Lists grow as their items are read, so a false length claims no memory. That does not hold for
/// a `String`, which a request must therefore not have.
pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Error> {
    let config = bincode::config::standard().with_limit::<{ isize::MAX as usize >> 26 }>();
    match bincode::serde::decode_from_slice(bytes, config) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        _ => Err(malformed()),
    }
}

pub(crate) fn malformed() -> Error {
    Error::Invalid("a request, or its reply, is malformed".into())
}

/// Fails unless what came over the network is as it must be.
pub(crate) fn require(condition: bool) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(malformed()) }
}

/// For a field of plain numbers, which are then copied as they lie in memory and not one by one.
pub(crate) mod raw {
    use bytemuck::Pod;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<T: Pod, S: Serializer>(values: &[T], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(bytemuck::cast_slice(values))
    }

    pub fn deserialize<'de, T: Pod, D: Deserializer<'de>>(input: D) -> Result<Vec<T>, D::Error> {
        let bytes = <&[u8]>::deserialize(input)?;
        let is_whole = bytes.len().is_multiple_of(size_of::<T>());
        is_whole
            .then(|| bytemuck::pod_collect_to_vec(bytes))
            .ok_or_else(|| Error::custom("cut short"))
    }
}

/// Bytes that are copied whole.
#[derive(Clone, Default, Serialize, serde::Deserialize)]
pub(crate) struct Raw(#[serde(with = "raw")] pub Vec<u8>);

impl Raw {
    pub fn of<T: bytemuck::Pod>(values: &[T]) -> Self {
        Self(bytemuck::cast_slice(values).to_vec())
    }

    /// One bit for each flag.
    pub fn of_flags(flags: &[bool]) -> Self {
        let byte = |eight: &[bool]| eight.iter().rfold(0, |byte, &flag| 2 * byte + u8::from(flag));
        Self(flags.chunks(8).map(byte).collect())
    }

    /// The flags that are set in any of `sets`, each of which must have `count`.
    pub fn union(sets: impl IntoIterator<Item = Self>, count: usize) -> Result<Self, Error> {
        let mut all = vec![0; count.div_ceil(8)];
        for Self(set) in sets {
            require(set.len() == all.len())?;
            all.iter_mut().zip(set).for_each(|(all, byte)| *all |= byte);
        }
        Ok(Self(all))
    }

    pub fn flags(&self) -> impl Iterator<Item = bool> {
        self.0.iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1))
    }
}
