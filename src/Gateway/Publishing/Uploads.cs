using Microsoft.AspNetCore.Server.Kestrel.Core.Features;
using Topics.Gateway.Access;
using Topics.Gateway.Refusals;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Grains.Names;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Refusals;
using Topics.Hosting.Settings;

namespace Topics.Gateway.Publishing;

/// <summary>Publishes a body event by event while it arrives. Nothing is read during a write, which is the back-pressure.</summary>
internal sealed class Uploads(Publisher publisher, HubSettings settings, Shutdown shutdown, TimeProvider time)
{
    public static readonly TimeSpan LongestPause = TimeSpan.FromHours(1);

    // About what its connection and buffers cost, so that silent uploads are bounded too.
    private const int IdleCost = 16 << 10;

    public async Task<UploadReply> RunAsync(
        HttpContext context,
        TopicName topic,
        EventFields fields,
        RequestBody body,
        PendingBytes.Share share,
        bool lines
    )
    {
        context.Features.Get<IHttpMinRequestBodyDataRateFeature>()?.MinDataRate = null;
        var limit = settings.Limits.MaxEventBytes;
        UploadParser parser = lines ? new LineParser(limit, share) : new EventStreamParser(limit, share);
        var progress = new Progress();
        try
        {
            share.Take(IdleCost);
            for (var more = true; more; )
            {
                try
                {
                    more = await ReadAsync(body, parser, context.Caller().Expires);
                }
                finally
                {
                    // Also after a fault, so that what is stored does not depend on where the chunks were cut.
                    await StoreAsync(topic, fields, parser.Events, share, progress);
                }
            }

            if (fields.Close)
            {
                await publisher.CloseAsync(topic, Ending.Complete);
            }

            return new(
                topic.Value,
                progress.Count == 0 ? null : new TopicIds(topic).At(progress.Last),
                progress.Count,
                progress is { Count: > 0, Fresh: false }
            );
        }
        catch (Refusal refusal)
        {
            // An upload that was turned away at its first event has changed nothing, and can be sent again.
            if (
                fields.Close
                && (progress.Count > 0 || refusal.Code is "invalid_body" or "request_timeout")
                && refusal.Code != "unavailable"
            )
            {
                await publisher.CloseAsync(topic, Ending.CutOff).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            throw refusal.AfterStoring(progress.Count);
        }
    }

    private async Task<bool> ReadAsync(RequestBody body, UploadParser parser, DateTimeOffset? expires)
    {
        var left = expires - time.GetUtcNow();
        using var timeout = new CancellationTokenSource(
            left < LongestPause ? TimeSpan.FromTicks(Math.Max(0, left.Value.Ticks)) : LongestPause,
            time
        );
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, shutdown.Draining);
        try
        {
            stop.Token.ThrowIfCancellationRequested();
            if (await body.ReadAsync(parser, stop.Token))
            {
                return true;
            }

            parser.Finish();
            return false;
        }
        catch (OperationCanceledException)
        {
            throw shutdown.Draining.IsCancellationRequested ? Refusal.ShuttingDown()
            : !timeout.IsCancellationRequested ? RequestBody.CutOff()
            : left < LongestPause ? Refusal.ExpiredToken()
            : GatewayRefusal.TooSlow(
                "The upload sent nothing for an hour. Send an empty line now and then to keep it open."
            );
        }
    }

    private async Task StoreAsync(
        TopicName topic,
        EventFields fields,
        List<(byte[] Data, string? Name)> events,
        PendingBytes.Share share,
        Progress progress
    )
    {
        foreach (var chunk in events.Chunk(Page.MaxEvents))
        {
            Draft[] drafts =
            [
                .. chunk.Select(
                    (item, index) =>
                        new Draft(
                            item.Data,
                            item.Name ?? fields.Name,
                            fields.Retry,
                            fields.KeyOf(progress.Count + index),
                            Chained: index > 0
                        )
                ),
            ];
            foreach (var outcome in await publisher.PublishAsync(topic, drafts))
            {
                progress.Last = Publisher.RefusalOf(outcome, topic) is { } refusal ? throw refusal : outcome.Position;
                progress.Fresh |= outcome.Verdict == Verdict.Stored;
                progress.Count++;
            }

            share.Release(chunk.Sum(item => item.Data.Length));
        }

        events.Clear();
    }

    private sealed class Progress
    {
        public long Count { get; set; }

        public Position Last { get; set; }

        public bool Fresh { get; set; }
    }
}
