using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace Topics.Tests.Support;

/// <summary>
/// One address in front of a loopback port, like a DNS name or a Kubernetes Service. Pointing it elsewhere leaves open
/// connections alone.
/// </summary>
internal sealed class Forwarder : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentBag<TcpClient> _connections = [];
    private int _silences;

    public Forwarder(int target)
    {
        Target = target;
        _listener.Start();
        _ = AcceptAsync();
    }

    public int Target { get; set; }

    /// <summary>
    /// While set, a connection that carries anything goes silent for good, as when its packets are lost.
    /// </summary>
    public bool IsCut { get; set; }

    public string Url => $"http://{_listener.LocalEndpoint}";

    /// <summary>The hub setting that points here.</summary>
    public string Setting => $"Redis={_listener.LocalEndpoint}";

    /// <summary>Makes the connections that are open now go silent for good. New ones work.</summary>
    public void Silence() => Interlocked.Increment(ref _silences);

    public void Dispose()
    {
        _listener.Dispose();
        foreach (var connection in _connections)
        {
            connection.Dispose();
        }
    }

    private async Task AcceptAsync()
    {
        while (true)
        {
            _ = ForwardAsync(await _listener.AcceptTcpClientAsync());
        }
    }

    private async Task ForwardAsync(TcpClient client)
    {
        using var server = new TcpClient { NoDelay = true };
        using (client)
        {
            client.NoDelay = true;
            _connections.Add(client);
            await server.ConnectAsync(IPAddress.Loopback, Target);
            await Task.WhenAny(CopyAsync(client, server), CopyAsync(server, client));
        }
    }

    private async Task CopyAsync(TcpClient source, TcpClient sink)
    {
        var buffer = new byte[64 << 10];
        var isSilent = false;
        var earlierSilences = Volatile.Read(ref _silences);
        int length;
        while ((length = await source.GetStream().ReadAsync(buffer)) > 0)
        {
            isSilent |= IsCut || Volatile.Read(ref _silences) > earlierSilences;
            if (!isSilent)
            {
                await sink.GetStream().WriteAsync(buffer.AsMemory(0, length));
            }
        }
    }
}
