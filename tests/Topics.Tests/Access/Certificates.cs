using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.Extensions.DependencyInjection;

namespace Topics.Tests.Access;

/// <summary>A new authority and a certificate for loopback that it signed, as PEM files.</summary>
internal sealed class Certificates : IDisposable
{
    private readonly TempFolder _folder = new();

    public Certificates()
    {
        using ECDsa authorityKey = ECDsa.Create(ECCurve.NamedCurves.nistP256),
            key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=Test authority", authorityKey, HashAlgorithmName.SHA256);
        request.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        var now = DateTimeOffset.UtcNow;
        using var authority = request.CreateSelfSigned(now.AddDays(-1), now.AddDays(2));

        request = new("CN=localhost", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddDnsName("localhost");
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.Create(authority, now.AddHours(-1), now.AddDays(1), [1]);
        File.WriteAllText(Authority, authority.ExportCertificatePem());
        File.WriteAllText(Certificate, certificate.ExportCertificatePem());
        File.WriteAllText(Key, key.ExportPkcs8PrivateKeyPem());
    }

    public string Authority => _folder.File("ca.pem");

    public string Certificate => _folder.File("node.pem");

    public string Key => _folder.File("node.key");

    public string[] ClusterSettings =>
        [$"Cluster:Tls:Certificate={Certificate}", $"Cluster:Tls:Key={Key}", $"Cluster:Tls:Authority={Authority}"];

    public X509ChainPolicy Trust() =>
        new()
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            CustomTrustStore = { X509CertificateLoader.LoadCertificateFromFile(Authority) },
        };

    /// <summary>Starts a hub that listens with this certificate, and whose client trusts it.</summary>
    public Task<Hub> StartHubAsync(Action<IServiceCollection>? services = null, params string[] settings) =>
        Hub.StartAsync(
            services ?? (_ => { }),
            [
                "--urls=https://127.0.0.1:0",
                "--Kestrel:Certificates:Default:Path=" + Certificate,
                "--Kestrel:Certificates:Default:KeyPath=" + Key,
                .. settings,
            ],
            new SocketsHttpHandler { SslOptions = { CertificateChainPolicy = Trust() } }
        );

    public void Dispose() => _folder.Dispose();
}
