//! Finds at the start what would make every TLS handshake fail.

use anyhow::{Result, bail};
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, ServerName, UnixTime};
use webpki::{EndEntityCert, Error, KeyUsage};

const ADVICE: &str = "docs/cluster.md has commands that make working ones";

/// Fails if no other end would accept the first certificate of `pem`. Otherwise tells whether it names
/// any host, as that of a worker must.
pub(crate) fn check_certificate(pem: &str) -> Result<bool> {
    let Ok(der) = CertificateDer::from_pem_slice(pem.as_bytes()) else {
        bail!("its certificate is damaged")
    };
    let certificate = match EndEntityCert::try_from(&der) {
        Ok(certificate) => certificate,
        Err(Error::UnsupportedCertVersion) => {
            bail!("its certificate is of X.509 version 1, and version 3 is needed; {ADVICE}")
        }
        Err(error) => bail!("its certificate cannot be used ({error}); {ADVICE}"),
    };
    // Only the other end knows who must have signed it, so with no authority this fails in any case.
    let usage = KeyUsage::server_auth();
    match certificate.verify_for_usage(&[], &[], &[], UnixTime::now(), usage, None, None).err() {
        Some(Error::CaUsedAsEndEntity) => {
            bail!(
                "its certificate is that of an authority (CA:TRUE), and a process needs one of its own; {ADVICE}"
            )
        }
        Some(Error::CertExpired { .. }) => bail!("its certificate has expired"),
        _ => {}
    }
    // The refusal of some name lists those that it has.
    Ok(match certificate.verify_is_valid_for_subject_name(&ServerName::try_from("name.invalid")?) {
        Err(Error::CertNotValidForName(names)) => !names.presented.is_empty(),
        _ => true,
    })
}

pub(crate) fn lacks_name() -> String {
    format!(
        "its certificate has no subjectAltName, which must hold this worker's name in the hosts file; {ADVICE}"
    )
}

pub(crate) fn check_key(pem: &str) -> Result<()> {
    if pem.contains("ENCRYPTED PRIVATE KEY-----") || pem.contains("Proc-Type: 4,ENCRYPTED") {
        bail!(
            "its key is encrypted; `openssl pkey -in FILE -out plain.key` writes it without a passphrase"
        );
    }
    Ok(())
}
