//! Connections between the programs: who may make them, and how a dead one is noticed.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use subtle::ConstantTimeEq;
use tonic::metadata::{AsciiMetadataValue, MetadataMap};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{
    Certificate, Channel, ClientTlsConfig, Endpoint, Identity, ServerTlsConfig,
};
use tonic::{Request, Status};

use crate::wire::worker_client::WorkerClient;
use crate::{MAX_REPLY_BYTES, PROTOCOL, certificates};

/// The environment variable that holds the token when no file is named.
pub const TOKEN_VARIABLE: &str = "MLCS_TOKEN";
/// The header that holds the protocol's version.
pub const PROTOCOL_HEADER: &str = "mlcs-protocol";
/// The header with which a job that keeps checkpoints attaches.
pub const CHECKPOINTS_HEADER: &str = "mlcs-checkpoints";
const TOKEN_HEADER: &str = "authorization";

/// The security flags of both programs.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Security")]
pub struct SecurityArgs {
    /// File with the cluster's shared token [default: the variable MLCS_TOKEN]
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,
    /// This process's certificate for mutual TLS, as PEM
    #[arg(long, value_name = "FILE", requires_all = ["tls_key", "tls_ca"])]
    pub tls_cert: Option<PathBuf>,
    /// The private key of that certificate, as PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// The authority that must have signed the other end's certificate, as PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_ca: Option<PathBuf>,
}

/// A process's token and certificates.
#[derive(Clone, Default)]
pub struct Credentials {
    token: Option<AsciiMetadataValue>,
    tls: Option<(Identity, Certificate)>,
    /// The file of its certificate, if that names no host.
    nameless: Option<String>,
}

/// A connection to a worker, which adds the headers to every call.
pub type Client = WorkerClient<InterceptedService<Channel, Stamp>>;

fn read_pem(path: &Path, label: &str) -> Result<String> {
    let text =
        std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    if !text.contains(&format!("{label}-----")) {
        bail!("{}: it holds no {} in PEM form", path.display(), label.to_lowercase());
    }
    Ok(text)
}

impl SecurityArgs {
    /// Reads the files and the environment.
    pub fn load(&self) -> Result<Credentials> {
        let token = match &self.token_file {
            Some(path) => {
                let text = std::fs::read_to_string(path)
                    .with_context(|| format!("cannot read {}", path.display()))?;
                Some((path.display().to_string(), text))
            }
            None => std::env::var_os(TOKEN_VARIABLE)
                .map(|text| (TOKEN_VARIABLE.into(), text.to_string_lossy().into_owned())),
        };
        let mut credentials = Credentials::default();
        if let Some((source, token)) = token {
            credentials = credentials.with_token(token.trim()).context(source)?;
        }
        if let (Some(certificate), Some(key), Some(authority)) =
            (&self.tls_cert, &self.tls_key, &self.tls_ca)
        {
            let (own, secret) =
                (read_pem(certificate, "CERTIFICATE")?, read_pem(key, "PRIVATE KEY")?);
            let (own_file, key_file) =
                (certificate.display().to_string(), key.display().to_string());
            let has_name = certificates::check_certificate(&own).context(own_file.clone())?;
            certificates::check_key(&secret).context(key_file.clone())?;
            credentials.nameless = (!has_name).then(|| own_file.clone());
            credentials.tls = Some((
                Identity::from_pem(own, secret),
                Certificate::from_pem(read_pem(authority, "CERTIFICATE")?),
            ));
            if let Err(error) =
                credentials.secure(Endpoint::from_static("https://localhost"), "localhost")
            {
                bail!(
                    "{key_file}: it cannot serve as the key of {own_file}: {}",
                    cause(error.as_ref())
                );
            }
        }
        Ok(credentials)
    }
}

impl Credentials {
    /// The same, with this token.
    pub fn with_token(self, token: &str) -> Result<Self> {
        if token.is_empty() || !token.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) {
            bail!("a token is one line of printable ASCII, and not empty");
        }
        let mut header: AsciiMetadataValue = format!("Bearer {token}").parse()?;
        header.set_sensitive(true);
        Ok(Self { token: Some(header), ..self })
    }

    /// Whether callers must prove anything.
    pub fn are_protective(&self) -> bool {
        self.token.is_some() || self.tls.is_some()
    }

    /// Fails if callers could not tell by its certificate which worker this is. A coordinator needs no name.
    pub fn check_for_worker(&self) -> Result<()> {
        self.nameless
            .as_ref()
            .map_or(Ok(()), |file| bail!("{file}: {}", certificates::lacks_name()))
    }

    /// The client's side of mutual TLS, if that is on.
    fn secure(&self, endpoint: Endpoint, name: &str) -> Result<Endpoint> {
        let Some((identity, authority)) = self.tls.clone() else { return Ok(endpoint) };
        let tls =
            ClientTlsConfig::new().identity(identity).ca_certificate(authority).domain_name(name);
        Ok(endpoint.tls_config(tls)?)
    }

    /// The server's side of mutual TLS.
    pub fn server_tls(&self) -> Option<ServerTlsConfig> {
        let (identity, authority) = self.tls.clone()?;
        Some(
            ServerTlsConfig::new()
                .identity(identity)
                .client_ca_root(authority)
                .timeout(Duration::from_secs(30)),
        )
    }

    /// Lets a call in only with the right token and protocol.
    pub fn admit(&self, headers: &MetadataMap) -> Result<(), Status> {
        if let Some(token) = &self.token {
            let given = headers.get(TOKEN_HEADER).map_or(&[][..], |given| given.as_bytes());
            if !bool::from(given.ct_eq(token.as_bytes())) {
                return Err(Status::unauthenticated("wrong or missing token"));
            }
        }
        match headers.get(PROTOCOL_HEADER).and_then(|version| version.to_str().ok()) {
            Some(PROTOCOL) => Ok(()),
            other => Err(Status::unimplemented(format!(
                "the worker speaks protocol {PROTOCOL} and the caller {}; use one release for both",
                other.unwrap_or("none"),
            ))),
        }
    }

    /// Connects to a worker whose certificate, if TLS is on, holds `name`. The connection fails
    /// within about `timeout` of the other end falling silent.
    pub async fn connect(
        &self,
        address: SocketAddr,
        name: &str,
        timeout: Duration,
    ) -> Result<Client> {
        let scheme = if self.tls.is_some() { "https" } else { "http" };
        let endpoint = Endpoint::from_shared(format!("{scheme}://{address}"))?
            .tcp_nodelay(true)
            .connect_timeout(timeout)
            .http2_keep_alive_interval(timeout / 2)
            .keep_alive_timeout(timeout);
        let endpoint = self.secure(endpoint, name)?;
        let channel =
            tokio::time::timeout(timeout, endpoint.connect()).await.context("no answer")??;
        Ok(WorkerClient::with_interceptor(channel, Stamp(self.token.clone()))
            .max_decoding_message_size(MAX_REPLY_BYTES))
    }
}

/// Adds the protocol's version and the token to a call.
#[derive(Clone)]
pub struct Stamp(Option<AsciiMetadataValue>);

impl Interceptor for Stamp {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let headers = request.metadata_mut();
        headers
            .entry(PROTOCOL_HEADER)
            .map_err(|error| Status::internal(error.to_string()))?
            .or_insert(AsciiMetadataValue::from_static(PROTOCOL));
        if let Some(token) = &self.0 {
            headers.insert(TOKEN_HEADER, token.clone());
        }
        Ok(request)
    }
}

/// The innermost cause of a failed call or connection, which is the one that says something.
pub fn cause(error: &(dyn std::error::Error + 'static)) -> String {
    let innermost =
        std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error);
    innermost
        .downcast_ref::<Status>()
        .map_or_else(|| innermost.to_string(), |status| status.message().to_owned())
}

/// Whether a call or connection failed because either end rejected the other's TLS.
pub fn is_tls_refusal(error: &(dyn std::error::Error + 'static)) -> bool {
    // TLS reports every such failure as invalid data, which a socket never does. The kind is all that
    // HTTP/2 keeps of an error that comes after the handshake, as the refusal of a client does.
    std::iter::successors(Some(error), |error| error.source())
        .filter_map(|error| {
            error.downcast_ref().or_else(|| error.downcast_ref().and_then(h2::Error::get_io))
        })
        .any(|error: &std::io::Error| error.kind() == std::io::ErrorKind::InvalidData)
}
