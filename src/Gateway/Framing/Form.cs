namespace Topics.Gateway.Framing;

/// <summary>The output forms of a stream.</summary>
internal enum Form
{
    Sse,
    SseEnvelope,
    Ndjson,
    Text,
}
