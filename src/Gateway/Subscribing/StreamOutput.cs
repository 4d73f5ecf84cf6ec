using System.Buffers;
using System.Buffers.Text;
using System.IO.Pipelines;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections.Features;

namespace Topics.Gateway.Subscribing;

/// <summary>Where a stream's bytes go once its headers have left. One write at a time.</summary>
internal abstract class StreamOutput
{
    /// <summary>Room that the caller leaves before and after the payload, for the output's own framing.</summary>
    public const int Before = 6, After = 2;

    public const int MaxPayload = 0xFFF0;

    public static StreamOutput For(HttpContext context) =>
        HttpProtocol.IsHttp11(context.Request.Protocol) && !context.Request.IsHttps && context.Features.Get<IConnectionSocketFeature>() is { } connection
            ? new SocketOutput(connection.Socket)
            : new PipeOutput(context.Response.BodyWriter);

    /// <summary>Is done with the buffer on return. Completes when the peer's window has taken it, with false if the peer has gone.</summary>
    public abstract ValueTask<bool> WriteAsync(Span<byte> buffer);

    private sealed class PipeOutput(PipeWriter writer) : StreamOutput
    {
        public override ValueTask<bool> WriteAsync(Span<byte> buffer)
        {
            writer.Write(buffer[Before..^After]);
            return FlushAsync();
        }

        private async ValueTask<bool> FlushAsync() => !(await writer.FlushAsync()).IsCompleted;
    }

    /// <summary>Writes HTTP/1.1 chunks to the socket itself, which saves Kestrel's task switch for each connection and event.</summary>
    private sealed class SocketOutput : StreamOutput
    {
        private readonly Socket _socket;

        public SocketOutput(Socket socket) => (_socket, socket.Blocking) = (socket, false);

        public override ValueTask<bool> WriteAsync(Span<byte> buffer)
        {
            Utf8Formatter.TryFormat(buffer.Length - Before - After, buffer, out _, new('x', 4));
            "\r\n"u8.CopyTo(buffer[4..]);
            "\r\n"u8.CopyTo(buffer[^After..]);
            var sent = _socket.Send(buffer, SocketFlags.None, out var error);
            return error is not (SocketError.Success or SocketError.WouldBlock) ? new(false)
                : sent == buffer.Length ? new(true)
                : SendRestAsync(buffer[sent..].ToArray());
        }

        private async ValueTask<bool> SendRestAsync(ReadOnlyMemory<byte> rest)
        {
            while (!rest.IsEmpty)
            {
                rest = rest[await _socket.SendAsync(rest)..];
            }

            return true;
        }
    }
}
