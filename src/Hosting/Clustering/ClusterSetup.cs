using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Clustering.Redis;
using Orleans.Configuration;
using Orleans.Connections.Security;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Redis;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Clustering;

/// <summary>The Orleans settings on which silos and gateways must agree.</summary>
internal static class ClusterSetup
{
    /// <summary>Every call is safe to repeat, so a short wait costs only a retry.</summary>
    public static readonly TimeSpan ResponseTimeout = TimeSpan.FromSeconds(3);

    public static void ConfigureCluster(this IServiceCollection services, ClusterSettings settings)
    {
        services.Configure<ClusterOptions>(options => options.ClusterId = options.ServiceId = settings.Id);
        services.Configure<ConnectionOptions>(options => options.ConnectionRetryDelay = TimeSpan.FromMilliseconds(250));
        services
            .AddOptions<RedisClusteringOptions>()
            .Configure<RedisConnection>(
                (options, redis) =>
                {
                    options.ConfigurationOptions = settings.Redis;
                    options.CreateMultiplexer = _ => Task.FromResult((redis.Multiplexer, true));
                }
            );
    }

    /// <summary>Both ends present a certificate, and accept only one that the cluster's own authority signed. Names are not checked.</summary>
    public static Action<TlsOptions> MutualTls(ClusterTlsSettings settings)
    {
        X509Certificate2 certificate;
        X509Certificate2Collection authorities = [];
        try
        {
            using var pem = X509Certificate2.CreateFromPemFile(settings.Certificate, settings.Key);

            // Windows cannot use a key that was loaded from PEM for TLS.
            certificate = X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), password: null);
            authorities.ImportFromPemFile(settings.Authority);
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException)
        {
            throw new StartException(
                $"Topics:Cluster:Tls needs a PEM certificate, its unencrypted PEM key and a PEM authority. {error.Message}"
            );
        }

        bool IsTrusted(X509Certificate2? presented)
        {
            using var chain = new X509Chain();
            chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
            chain.ChainPolicy.CustomTrustStore.AddRange(authorities);
            chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
            chain.ChainPolicy.DisableCertificateDownloads = true;
            return presented is not null && chain.Build(presented);
        }

        if (!IsTrusted(certificate))
        {
            throw new StartException(
                "Topics:Cluster:Tls:Certificate has expired or was not signed by Topics:Cluster:Tls:Authority."
            );
        }

        return options =>
        {
            options.LocalCertificate = certificate;
            options.ClientCertificateMode = options.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;
            options.RemoteCertificateValidation = (presented, _, _) => IsTrusted(presented);
            options.OnAuthenticateAsClient = (_, client) => client.TargetHost = "topics";
        };
    }
}
