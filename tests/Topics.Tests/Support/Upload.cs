using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text;
using System.Text.Json;

namespace Topics.Tests.Support;

/// <summary>
/// A chunked POST on a bare socket, so that a test decides where each chunk ends. Disposing cuts it off.
/// </summary>
internal sealed class Upload : IDisposable
{
    private readonly TcpClient _client = new() { NoDelay = true };

    public static async Task<Upload> StartAsync(int port, string path, params string[] headers)
    {
        var upload = new Upload();
        await upload._client.ConnectAsync(IPAddress.Loopback, port);
        var framing = headers.Any(header => header.StartsWith("Content-Length", StringComparison.Ordinal))
            ? []
            : new[] { "Transfer-Encoding: chunked" };
        await upload
            ._client.GetStream()
            .WriteAsync(
                Encoding.UTF8.GetBytes(
                    string.Join("\r\n", [$"POST {path} HTTP/1.1", "Host: localhost", .. framing, .. headers, "", ""])
                )
            );
        return upload;
    }

    public Task SendAsync(string text) => SendAsync(Encoding.UTF8.GetBytes(text));

    public Task SendAsync(byte[] bytes) =>
        _client
            .GetStream()
            .WriteAsync((byte[])[.. Encoding.ASCII.GetBytes($"{bytes.Length:x}\r\n"), .. bytes, .. "\r\n"u8])
            .AsTask()
            .WaitAsync(Wait.Patience);

    public async Task<(int Status, JsonElement Json)> FinishAsync()
    {
        await SendAsync([]);
        return await ReplyAsync();
    }

    /// <summary>Reads a reply that may come before the body has ended. Every JSON reply is one line.</summary>
    public async Task<(int Status, JsonElement Json)> ReplyAsync()
    {
        using var reader = new StreamReader(_client.GetStream(), leaveOpen: true);
        async Task<string> LineAsync() =>
            await reader.ReadLineAsync().WaitAsync(Wait.Patience)
            ?? throw new IOException("The hub closed the connection.");
        var status = int.Parse((await LineAsync()).Split(' ')[1], CultureInfo.InvariantCulture);
        while (await LineAsync() != "") { }

        var body = await LineAsync();
        return (status, JsonElement.Parse(body.StartsWith('{') ? body : await LineAsync()));
    }

    public void Dispose() => _client.Dispose();
}
