using Topics.Client.Http;

namespace Topics.Client;

/// <summary>Builds the request that publishes to one topic, whether its body is one event or an upload.</summary>
internal static class PublishRequest
{
    public static HttpRequestMessage Create(
        Transport transport,
        string topic,
        PublishOptions options,
        string? idempotencyKey,
        HttpContent content
    )
    {
        var topicPath = Targets.Topic(topic);
        var query = Targets.Query(("event", options.EventName), ("close", options.Close ? "true" : null));
        var request = transport.CreateRequest(HttpMethod.Post, $"publish/{topicPath}{query}");
        request.Content = content;
        if (idempotencyKey is not null)
        {
            IdempotencyKeys.ThrowIfUnfitForHeader(idempotencyKey);
            request.Headers.Add("Idempotency-Key", idempotencyKey);
        }

        return request;
    }
}
