using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Authentication;
using System.Security.Cryptography.X509Certificates;

namespace Topics.Tests.Access;

public sealed class TransportTests
{
    /// <summary>The rule that docs/security.md gives.</summary>
    private static readonly string Acl = File.ReadLines(Path.Combine(Machine.Checkout, "docs", "security.md"))
        .Single(line => line.StartsWith("user topics on", StringComparison.Ordinal));

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public async Task Streams_work_over_TLS_from_Kestrels_own_settings(int major)
    {
        using var certificates = new Certificates();
        await using var hub = await certificates.StartHubAsync();
        hub.Http.DefaultRequestVersion = major == 1 ? HttpVersion.Version11 : HttpVersion.Version20;
        using var stream = await hub.SubscribeAsync("t");
        var data = new string('x', 300_000);
        await hub.PublishAsync("t", data);
        await stream.ExpectAsync(data);
        Assert.Equal(major, stream.Response.Version.Major);
    }

    [Fact]
    public async Task With_mutual_TLS_only_holders_of_a_cluster_certificate_get_in()
    {
        using Certificates ours = new(),
            theirs = new();
        using var redis = await RedisServer.StartAsync();
        var ports = new[] { Machine.FreePort(), Machine.FreePort() };
        using var silo = new HubProcess(
            "Topics.Silo",
            [redis.Setting, $"Cluster:SiloPort={ports[0]}", $"Cluster:GatewayPort={ports[1]}", .. ours.ClusterSettings]
        );
        await silo.ReadyAsync();
        using var second = new HubProcess("Topics.Silo", [redis.Setting, .. ours.ClusterSettings]);
        using var member = new HubProcess("Topics.Gateway", [redis.Setting, .. ours.ClusterSettings]);
        using var plain = new HubProcess("Topics.Gateway", [redis.Setting]);
        await Task.WhenAll(second.ReadyAsync(), member.ReadyAsync());
        await Task.WhenAll(HubClient.Numbers(0, 10).Select(topic => member.PublishAsync(topic, "x")));
        await Wait.UntilAsync(
            () => plain.Log.Contains("Waiting for a silo", StringComparison.Ordinal),
            "the gateway without TLS is turned away"
        );
        Assert.False(await plain.IsReadyAsync());

        foreach (var port in ports)
        {
            Assert.Equal(
                (true, false, false),
                (
                    await GetsInAsync(port, ours, ours),
                    await GetsInAsync(port, ours, theirs),
                    await GetsInAsync(port, ours, null)
                )
            );
        }
    }

    [Fact]
    public async Task Redis_works_over_TLS_with_the_documented_ACL_user()
    {
        using var certificates = new Certificates();
        var port = Machine.FreePort();
        using var redis = await RedisServer.StartAsync(
            $"tls-port {port}",
            $"tls-cert-file {certificates.Certificate}",
            $"tls-key-file {certificates.Key}",
            "tls-auth-clients no",
            "user default off",
            Acl.Replace(">PASSWORD", ">p@ss/word", StringComparison.Ordinal)
        );

        // A bundle in which the right authority is not the first.
        using var other = new Certificates();
        var bundle = redis.Folder.File("bundle.pem");
        await File.WriteAllLinesAsync(
            bundle,
            [File.ReadAllText(other.Authority), File.ReadAllText(certificates.Authority)]
        );
        var trust = "RedisCaFile=" + bundle;
        using var wrongPassword = new HubProcess("topics", [$"Redis=rediss://topics:mistaken@localhost:{port}", trust]);
        using var untrusted = new HubProcess("topics", [$"Redis=rediss://topics:p%40ss%2Fword@localhost:{port}"]);
        using var wrongAuthority = new HubProcess(
            "topics",
            [$"Redis=rediss://topics:p%40ss%2Fword@localhost:{port}", "RedisCaFile=" + other.Authority]
        );
        foreach (var refused in new[] { wrongPassword, untrusted, wrongAuthority })
        {
            Assert.Equal(1, await refused.Process.ExitAsync());
            Assert.Contains("Topics:Redis", refused.Log);
            Assert.DoesNotMatch("mistaken|p@ss|p%40ss", refused.Log);
        }

        using var hub = await HubProcess.ServeAsync(
            $"Redis=rediss://topics:p%40ss%2Fword@localhost:{port}",
            trust,
            "Retention:MaxEvents=1"
        );
        using var stream = await hub.SubscribeAsync("t");
        await hub.PublishAsync("t", "a", "Idempotency-Key: k");
        await hub.PublishAsync("t", "b");
        await stream.ExpectAsync("a", "b");
        Assert.Equal("t", (await hub.GetAsync("/topics")).GetProperty("topics")[0].GetString());
        Assert.Equal(HttpStatusCode.NoContent, (await hub.SendAsync("DELETE", "/topics/t")).Status);
        Assert.Contains("append-only", hub.Log);
        Assert.DoesNotContain("forbids", hub.Log);
    }

    [Fact]
    public async Task The_embedded_hub_listens_on_loopback_only()
    {
        var sockets = Machine.Require("ss", "iproute2");
        using var hub = await HubProcess.ServeAsync();
        using var listing = new ChildProcess([sockets, "-Hltnp"]);
        await listing.ExitAsync();
        var addresses = listing
            .Output.Split('\n')
            .Where(line => line.Contains($"pid={hub.Process.Id},", StringComparison.Ordinal))
            .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries)[3])
            .ToList();
        Assert.NotEmpty(addresses);
        Assert.All(addresses, address => Assert.StartsWith("127.0.0.1:", address));
    }

    private static async Task<bool> GetsInAsync(int port, Certificates trusted, Certificates? presented)
    {
        using var client = new TcpClient();
        await client.ConnectAsync(IPAddress.Loopback, port);
        await using var tls = new SslStream(client.GetStream());
        using var certificate = presented is null
            ? null
            : X509Certificate2.CreateFromPemFile(presented.Certificate, presented.Key);
        try
        {
            await tls.AuthenticateAsClientAsync(
                new SslClientAuthenticationOptions
                {
                    TargetHost = "localhost",
                    CertificateChainPolicy = trusted.Trust(),
                    ClientCertificateContext = certificate is null
                        ? null
                        : SslStreamCertificateContext.Create(certificate, null, offline: true),
                }
            );

            // A refusal closes the connection. Whoever is let in is greeted, or waited for.
            return await tls.ReadAsync(new byte[1]).AsTask().WaitAsync(TimeSpan.FromSeconds(3)) > 0;
        }
        catch (Exception error) when (error is IOException or AuthenticationException or TimeoutException)
        {
            return error is TimeoutException;
        }
    }
}
