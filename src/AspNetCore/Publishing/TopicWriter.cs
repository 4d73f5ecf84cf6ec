using System.Text;
using Topics.Gateway.Publishing;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;
using Topics.Text;

namespace Topics.AspNetCore.Publishing;

/// <summary>Writes to one topic through one node, under the limits of a request. It fails with refusals.</summary>
internal sealed class TopicWriter(TopicName topic, IServiceProvider node)
{
    private static readonly UTF8Encoding StrictUtf8 = new(false, throwOnInvalidBytes: true);

    private readonly Outboxes _outboxes = node.GetRequiredService<Outboxes>();
    private readonly PendingBytes _pending = node.GetRequiredService<PendingBytes>();
    private readonly HubSettings _settings = node.GetRequiredService<HubSettings>();
    private readonly Shutdown _shutdown = node.GetRequiredService<Shutdown>();
    private readonly TopicIds _ids = new(topic);

    public TopicName Topic => topic;

    public bool IsDraining => _shutdown.Draining.IsCancellationRequested;

    public async Task<PublishedEvent> PublishAsync(string text, EventFields fields)
    {
        var draft = fields.ToDraft(ToData(text));
        using var share = _pending.Open();
        share.Take(draft.Weight);
        var outcomes = await _outboxes.PublishAsync(topic, [draft]);
        var outcome = outcomes[0];
        outcome.ThrowIfRefused(topic);
        return new PublishedEvent
        {
            Topic = topic.Value,
            Id = _ids.At(outcome.Position),
            Duplicate = outcome.Verdict == Verdict.Duplicate,
        };
    }

    public async Task CloseAsync(Ending ending)
    {
        using var share = _pending.Open();
        share.Take(TopicEvent.Overhead);
        await _outboxes.CloseAsync(topic, ending);
    }

    public UploadDeadline NewDeadline() => new(_outboxes, topic, _settings.Stream.UploadGrace, TimeProvider.System);

    private static void RequireUnicode(string text)
    {
        try
        {
            StrictUtf8.GetByteCount(text);
        }
        catch (EncoderFallbackException)
        {
            throw GatewayRefusal.BadText("The data has half of a surrogate pair. Cut text only between characters.");
        }
    }

    private byte[] ToData(string text)
    {
        RequireUnicode(text);
        var data = TextDecoder.ToData(text);
        var limit = _settings.Limits.MaxEventBytes;
        if (data.Length > limit)
        {
            throw GatewayRefusal.TooLarge(
                $"The event is larger than {limit} bytes. "
                    + "Publish a link to the data, split it, or raise Topics:Limits:MaxEventBytes."
            );
        }

        return data;
    }
}
