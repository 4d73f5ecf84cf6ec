using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Topics.Tests.Support;

/// <summary>A GET on a bare socket with a small window, so that a test decides when each byte is taken.</summary>
internal sealed class SlowClient : IDisposable
{
    private const int WindowBytes = 4096;

    private readonly Socket _socket = new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp)
    {
        ReceiveBufferSize = WindowBytes,
    };

    private readonly StringBuilder _received = new();

    public string Received => _received.ToString();

    public static async Task<SlowClient> AskAsync(int port, string path)
    {
        var client = new SlowClient();
        await client._socket.ConnectAsync(IPAddress.Loopback, port);
        await client._socket.SendAsync(Encoding.ASCII.GetBytes($"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n"));
        return client;
    }

    /// <summary>Takes up to so many bytes, and fails if the hub has ended the connection.</summary>
    public async Task<string> TakeAsync(int bytes)
    {
        var buffer = new byte[bytes];
        var length = await _socket.ReceiveAsync(buffer).WaitAsync(Wait.Patience);
        if (length == 0)
        {
            throw new SocketException((int)SocketError.ConnectionReset);
        }

        var text = Encoding.Latin1.GetString(buffer, 0, length);
        _received.Append(text);
        return text;
    }

    public async Task TakeUntilAsync(char mark)
    {
        var text = "";
        while (!text.Contains(mark))
        {
            text = await TakeAsync(WindowBytes);
        }
    }

    public Task SendAsync(byte[] bytes) => _socket.SendAsync(bytes).WaitAsync(Wait.Patience);

    public void EndSending() => _socket.Shutdown(SocketShutdown.Send);

    public void Dispose() => _socket.Dispose();
}
