using System.Buffers;
using System.Net.WebSockets;
using Topics.Bench.Wire;

namespace SignalRPeer;

/// <summary>
/// Subscribes with SignalR's defaults, which are WebSockets and JSON, and hands the load tester each message as a
/// Server-Sent Event. It matches bytes where SignalR's own client would parse JSON, so that a delivery costs the load
/// tester about as little as one from the hub does.
/// </summary>
internal sealed class SignalRTransport : ITransport
{
    private const byte EndOfMessage = 0x1E;

    private static readonly byte[] Handshake = [.. """{"protocol":"json","version":1}"""u8, EndOfMessage];
    private static readonly HttpMessageInvoker Client = new(new SocketsHttpHandler { UseProxy = false });

    private static ReadOnlySpan<byte> OpenStart => "{\"type\":1,\"target\":\"open\""u8;

    private static ReadOnlySpan<byte> EventStart => "{\"type\":1,\"target\":\"event\",\"arguments\":[\""u8;

    private static ReadOnlySpan<byte> EventEnd => "\"]}"u8;

    public async Task<Outcome> ReadStreamAsync(
        StreamRequest request,
        Action<ReadOnlySpan<byte>> receive,
        CancellationToken cut
    )
    {
        using var socket = new ClientWebSocket();
        using var cutOnCancel = cut.Register(socket.Abort);
        try
        {
            var url = new Uri($"ws://{request.Target.Url.Authority}/events?topic={request.Topics}");
            await socket.ConnectAsync(url, Client, cut);
            await socket.SendAsync(Handshake, WebSocketMessageType.Text, endOfMessage: true, cut);
            await ReadMessagesAsync(socket, receive);
            return new Outcome(Status: 200);
        }
        catch (WebSocketException error)
        {
            throw new IOException(error.Message, error);
        }
    }

    private static async Task ReadMessagesAsync(WebSocket socket, Action<ReadOnlySpan<byte>> receive)
    {
        var buffer = new ReadBuffer();
        var message = new ArrayBufferWriter<byte>();
        var events = new ArrayBufferWriter<byte>();
        while (socket.State == WebSocketState.Open)
        {
            var read = await socket.ReceiveAsync(buffer.Room, CancellationToken.None);
            var input = buffer.Take(read.Count);

            // A read may hold several messages, and may end in the middle of one.
            while (input.IndexOf(EndOfMessage) is >= 0 and var end)
            {
                message.Write(input[..end]);
                Translate(message.WrittenSpan, events);
                message.ResetWrittenCount();
                input = input[(end + 1)..];
            }

            message.Write(input);
            receive(events.WrittenSpan);
            events.ResetWrittenCount();
        }
    }

    // The other messages are the answer to the handshake and pings. An event in any other form would count as lost.
    private static void Translate(ReadOnlySpan<byte> message, ArrayBufferWriter<byte> events)
    {
        if (message.StartsWith(EventStart))
        {
            events.Write("data: "u8);
            events.Write(message[EventStart.Length..^EventEnd.Length]);
            events.Write("\n\n"u8);
        }
        else if (message.StartsWith(OpenStart))
        {
            events.Write(": open\n\n"u8);
        }
    }
}
