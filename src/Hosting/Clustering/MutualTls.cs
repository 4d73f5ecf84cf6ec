using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Connections.Security;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Clustering;

/// <summary>
/// TLS between nodes. Both ends present a certificate, and accept only one that the cluster's own authority signed.
/// Names are not checked.
/// </summary>
internal sealed class MutualTls
{
    private readonly X509Certificate2 _certificate;
    private readonly X509Certificate2Collection _authorities = [];

    public MutualTls(ClusterTlsSettings settings)
    {
        try
        {
            using var pem = X509Certificate2.CreateFromPemFile(settings.Certificate, settings.Key);

            // Windows cannot use a key that was loaded from PEM for TLS.
            _certificate = X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), password: null);
            _authorities.ImportFromPemFile(settings.Authority);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new StartException(
                "Topics:Cluster:Tls needs a PEM certificate, its unencrypted PEM key and a PEM authority. "
                    + error.Message
            );
        }

        if (!IsTrusted(_certificate))
        {
            throw new StartException(
                "Topics:Cluster:Tls:Certificate has expired or was not signed by Topics:Cluster:Tls:Authority."
            );
        }
    }

    public void Configure(TlsOptions options)
    {
        options.LocalCertificate = _certificate;
        options.ClientCertificateMode = RemoteCertificateMode.RequireCertificate;
        options.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;
        options.RemoteCertificateValidation = (presented, _, _) => IsTrusted(presented);
        options.OnAuthenticateAsClient = (_, client) => client.TargetHost = "topics";
    }

    private bool IsTrusted(X509Certificate2? presented)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.AddRange(_authorities);
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        return presented is not null && chain.Build(presented);
    }
}
