using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace Topics.Tests.Support;

/// <summary>
/// Passes TCP through to a loopback port, and cuts each connection once it has returned so many bytes, even in
/// mid-line.
/// </summary>
internal sealed class CuttingProxy : IDisposable
{
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly ConcurrentBag<TcpClient> _connections = [];

    public CuttingProxy(int port, int bytes)
    {
        _listener.Start();
        _ = AcceptAsync(port, bytes);
    }

    public string Url => $"http://{_listener.LocalEndpoint}";

    public int Connections => _connections.Count;

    public void Dispose()
    {
        _listener.Dispose();
        foreach (var connection in _connections)
        {
            connection.Dispose();
        }
    }

    private static async Task PassAsync(TcpClient client, int port, int bytes)
    {
        using var server = new TcpClient();
        using (client)
        {
            await server.ConnectAsync(IPAddress.Loopback, port);
            _ = client.GetStream().CopyToAsync(server.GetStream());
            var buffer = new byte[bytes];
            for (
                int read;
                bytes > 0 && (read = await server.GetStream().ReadAsync(buffer.AsMemory(0, bytes))) > 0;
                bytes -= read
            )
            {
                await client.GetStream().WriteAsync(buffer.AsMemory(0, read));
            }
        }
    }

    private async Task AcceptAsync(int port, int bytes)
    {
        while (await _listener.AcceptTcpClientAsync() is var client)
        {
            _connections.Add(client);
            _ = PassAsync(client, port, bytes);
        }
    }
}
