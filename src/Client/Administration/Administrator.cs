using System.Globalization;
using System.Net.Http.Headers;
using System.Net.Mime;
using System.Text.Json;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>Makes the calls that close, delete, configure, describe and list topics.</summary>
internal sealed class Administrator(Transport transport)
{
    public Task CloseAsync(string topic, CancellationToken cancellation) =>
        transport.CallAsync(
            () => transport.CreateRequest(HttpMethod.Post, "close/" + Targets.Topic(topic)),
            Wire.Default.JsonElement,
            cancellation
        );

    public Task DeleteAsync(string topic, CancellationToken cancellation) =>
        transport.CallAsync(
            () => transport.CreateRequest(HttpMethod.Delete, "topics/" + Targets.Topic(topic)),
            Wire.Default.JsonElement,
            cancellation
        );

    public Task<TopicInfo> GetAsync(string topic, CancellationToken cancellation) =>
        CallForInfoAsync(() => transport.CreateRequest(HttpMethod.Get, "topics/" + Targets.Topic(topic)), cancellation);

    public Task<TopicInfo> SetRetentionAsync(string topic, TopicRetention retention, CancellationToken cancellation)
    {
        var limits = new RetentionLimits(retention.MaxEvents, retention.MaxBytes, FormatAge(retention.MaxAge));
        var body = JsonSerializer.SerializeToUtf8Bytes(new TopicSettings(limits), Wire.Default.TopicSettings);

        HttpRequestMessage CreateRequest()
        {
            var request = transport.CreateRequest(HttpMethod.Put, "topics/" + Targets.Topic(topic));
            request.Content = new ByteArrayContent(body);
            request.Content.Headers.ContentType = new MediaTypeHeaderValue(MediaTypeNames.Application.Json);
            return request;
        }

        return CallForInfoAsync(CreateRequest, cancellation);
    }

    public IAsyncEnumerable<string> ListAsync(string? prefix, CancellationToken cancellation) =>
        transport.ListAsync(() => "topics", prefix, Wire.Default.TopicPage, page => page.Topics, cancellation);

    private async Task<TopicInfo> CallForInfoAsync(
        Func<HttpRequestMessage> createRequest,
        CancellationToken cancellation
    )
    {
        var reply = await transport
            .CallAsync(createRequest, Wire.Default.TopicReply, cancellation)
            .ConfigureAwait(false);
        return new TopicInfo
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

    private static string? FormatAge(TimeSpan? age)
    {
        if (age is null)
        {
            return null;
        }

        var milliseconds = (long)Math.Ceiling(age.Value.TotalMilliseconds);
        return milliseconds.ToString(CultureInfo.InvariantCulture) + "ms";
    }

    // The hub writes an age as a whole number and one unit, such as "90s".
    private static TimeSpan ParseAge(string text)
    {
        var digitCount = text.TakeWhile(char.IsAsciiDigit).Count();
        var ticksPerUnit = text[digitCount..] switch
        {
            "ms" => TimeSpan.TicksPerMillisecond,
            "s" => TimeSpan.TicksPerSecond,
            "m" => TimeSpan.TicksPerMinute,
            "h" => TimeSpan.TicksPerHour,
            "d" => TimeSpan.TicksPerDay,
            _ => throw Faults.Unreadable(),
        };
        if (!long.TryParse(text.AsSpan(0, digitCount), CultureInfo.InvariantCulture, out var amount))
        {
            throw Faults.Unreadable();
        }

        return TimeSpan.FromTicks(amount * ticksPerUnit);
    }
}
