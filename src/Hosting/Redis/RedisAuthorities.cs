using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Topics.Hosting.Lifetime;

namespace Topics.Hosting.Redis;

/// <summary>The certificates in <c>RedisCaFile</c>. Each is trusted, as are the system's own authorities.</summary>
internal sealed class RedisAuthorities
{
    private static readonly Oid ServerAuthentication = new("1.3.6.1.5.5.7.3.1");

    private readonly X509Certificate2Collection _authorities = [];

    public RedisAuthorities(string path)
    {
        try
        {
            _authorities.ImportFromPemFile(path);
            if (_authorities.Count == 0)
            {
                _authorities.Add(X509CertificateLoader.LoadCertificateFromFile(path));
            }
        }
        catch (CryptographicException)
        {
            throw new StartException("Topics:RedisCaFile must hold PEM certificates, or one certificate as DER.");
        }
    }

    public bool Accepts(object sender, X509Certificate? certificate, X509Chain? presented, SslPolicyErrors errors)
    {
        if (errors == SslPolicyErrors.None)
        {
            return true;
        }

        // A wrong name is not mended by a trusted authority.
        if (errors != SslPolicyErrors.RemoteCertificateChainErrors || certificate is not X509Certificate2 leaf)
        {
            return false;
        }

        // One at a time, because an old and a new authority often share a name, and a chain would try only the first.
        return _authorities.Any(authority => IsSignedBy(authority, leaf, presented));
    }

    private static bool IsSignedBy(X509Certificate2 authority, X509Certificate2 leaf, X509Chain? presented)
    {
        // The authority may be an intermediate one without its root, so the chain need not end at a known one.
        using var chain = new X509Chain();
        chain.ChainPolicy.VerificationFlags = X509VerificationFlags.AllowUnknownCertificateAuthority;
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        chain.ChainPolicy.ApplicationPolicy.Add(ServerAuthentication);
        chain.ChainPolicy.ExtraStore.Add(authority);
        chain.ChainPolicy.ExtraStore.AddRange(presented?.ChainPolicy.ExtraStore ?? []);
        if (!chain.Build(leaf))
        {
            return false;
        }

        // By content, because certificates that share only an issuer's name and a serial number count as equal.
        return chain.ChainElements.Any(element => element.Certificate.RawData.SequenceEqual(authority.RawData));
    }
}
