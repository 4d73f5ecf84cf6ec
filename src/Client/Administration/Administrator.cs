using System.Globalization;
using System.Runtime.CompilerServices;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>The calls that are about topics rather than events.</summary>
internal sealed class Administrator(Transport transport)
{
    public Task CloseAsync(string topic, CancellationToken cancellation) =>
        transport.CallAsync(
            () => transport.Request(HttpMethod.Post, "close/" + Targets.Topic(topic)),
            Wire.Default.JsonElement,
            cancellation
        );

    public Task DeleteAsync(string topic, CancellationToken cancellation) =>
        transport.CallAsync(
            () => transport.Request(HttpMethod.Delete, "topics/" + Targets.Topic(topic)),
            Wire.Default.JsonElement,
            cancellation
        );

    public async Task<TopicInfo> GetAsync(string topic, CancellationToken cancellation)
    {
        var reply = await transport
            .CallAsync(
                () => transport.Request(HttpMethod.Get, "topics/" + Targets.Topic(topic)),
                Wire.Default.TopicReply,
                cancellation
            )
            .ConfigureAwait(false);
        return new()
        {
            Topic = reply.Topic,
            Subscribers = reply.Subscribers,
            Events = reply.Events,
            Bytes = reply.Bytes,
            LastId = reply.LastId,
            Closed = reply.Closed,
            MaxEvents = reply.Retention.MaxEvents,
            MaxBytes = reply.Retention.MaxBytes,
            MaxAge = ParseAge(reply.Retention.MaxAge),
        };
    }

    public async IAsyncEnumerable<string> ListAsync(
        string? prefix,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        string? after = null;
        do
        {
            var target = "topics" + Targets.Query(("prefix", prefix), ("after", after), ("limit", "1000"));
            (var names, after) = await transport
                .CallAsync(() => transport.Request(HttpMethod.Get, target), Wire.Default.TopicPage, cancellation)
                .ConfigureAwait(false);
            foreach (var name in names)
            {
                yield return name;
            }
        } while (after is not null);
    }

    // The hub writes a whole number and one unit.
    private static TimeSpan ParseAge(string text)
    {
        var digits = text.TakeWhile(char.IsAsciiDigit).Count();
        var unit = text[digits..] switch
        {
            "ms" => TimeSpan.TicksPerMillisecond,
            "s" => TimeSpan.TicksPerSecond,
            "m" => TimeSpan.TicksPerMinute,
            "h" => TimeSpan.TicksPerHour,
            "d" => TimeSpan.TicksPerDay,
            _ => throw Faults.Unreadable(),
        };
        return long.TryParse(text.AsSpan(0, digits), CultureInfo.InvariantCulture, out var amount)
            ? new(amount * unit)
            : throw Faults.Unreadable();
    }
}
