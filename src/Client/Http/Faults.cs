using System.Text.Json;

namespace Topics.Client.Http;

/// <summary>Turns whatever can go wrong on the wire into a <see cref="TopicsException"/>.</summary>
internal static class Faults
{
    public const string ConnectionFailed = "connection_failed";

    private const string UnexpectedResponse = "unexpected_response";
    private const int LargestProblem = 64 << 10;

    public static TopicsException Connection(Uri hub, Exception error) =>
        new(
            ConnectionFailed,
            $"The connection to {hub} failed: {error.GetBaseException().Message.TrimEnd('.')}. Check the address, and that the hub is running.",
            error
        );

    public static TopicsException Silence(Uri hub, TimeSpan limit) =>
        new(
            ConnectionFailed,
            $"The hub at {hub} was silent for {limit.TotalSeconds:0.###} s. Check the network, and that no proxy buffers its streams."
        );

    public static TopicsException Unreadable(Exception? error = null) =>
        new(
            UnexpectedResponse,
            "The reply is not what a Topics hub sends. Check that the address is that of a hub.",
            error
        );

    public static async Task<TopicsException> RefusalAsync(
        HttpResponseMessage response,
        TimeProvider time,
        CancellationToken cancellation
    )
    {
        var problem = await TryReadProblemAsync(response.Content, cancellation).ConfigureAwait(false);
        var cure = response.Headers.Location is { } location
            ? $"It redirects to {location}, so use the hub's address there."
            : "Check the address, and any proxy in front of the hub.";
        return new(
            problem?.Code ?? UnexpectedResponse,
            problem?.Detail ?? $"The server answered {(int)response.StatusCode} {response.ReasonPhrase}. {cure}"
        )
        {
            StatusCode = response.StatusCode,
            StoredCount = problem?.Count,
            RetryAfter = response.Headers.RetryAfter?.Delta ?? response.Headers.RetryAfter?.Date - time.GetUtcNow(),
        };
    }

    private static async Task<Problem?> TryReadProblemAsync(HttpContent content, CancellationToken cancellation)
    {
        try
        {
            await content.LoadIntoBufferAsync(LargestProblem, cancellation).ConfigureAwait(false);
            return JsonSerializer.Deserialize(
                await content.ReadAsByteArrayAsync(cancellation).ConfigureAwait(false),
                Wire.Default.Problem
            );
        }
        catch (Exception error) when (error is JsonException or HttpRequestException or IOException)
        {
            // A proxy's error page, say. The status is enough.
            return null;
        }
    }
}
