using System.Text;

namespace Topics.Bench.Wire;

/// <summary>Carries a stream over HTTP/1.1, and reads it in place.</summary>
internal sealed class Http1Transport : ITransport
{
    public async Task<Outcome> ReadStreamAsync(
        StreamRequest request,
        Action<ReadOnlySpan<byte>> receive,
        CancellationToken cut
    )
    {
        using var connection = await Connection.OpenAsync(request.Target.Url, cut);
        using var cutOnCancel = cut.Register(connection.Cut);
        await connection.Stream.WriteAsync(Encode(request), cut);
        var response = new ResponseReader();
        var buffer = new ReadBuffer();
        while (!response.IsDone)
        {
            var count = await connection.Stream.ReadAsync(buffer.Room, CancellationToken.None);
            if (count == 0)
            {
                response.End();
            }

            var input = buffer.Take(count);
            while (response.TryRead(ref input, out var body))
            {
                receive(body);
            }
        }

        return response.Outcome;
    }

    private static byte[] Encode(StreamRequest request)
    {
        var target = request.Target;
        var resumeHeader = request.LastId is null ? "" : $"Last-Event-ID: {request.LastId}\r\n";
        return Encoding.UTF8.GetBytes(
            $"{target.TextBeforeTopic("GET", "subscribe")}{request.Topics}{target.TextAfterTopic()}"
                + $"Accept: text/event-stream\r\n{resumeHeader}\r\n"
        );
    }
}
