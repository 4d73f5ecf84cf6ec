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

/// <summary>
/// Publishes a body event by event while it arrives. Nothing is read while events are being stored, which keeps a
/// publisher from sending faster than the store can write.
/// </summary>
internal sealed class Uploads(Outboxes outboxes, HubSettings settings, Shutdown shutdown, TimeProvider time)
{
    // An upload is charged about what its connection and buffers cost, so that silent uploads are bounded too.
    private const int IdleBytes = 16 << 10;

    private static readonly TimeSpan LongestPause = TimeSpan.FromHours(1);

    public async Task<UploadReply> RunAsync(
        HttpContext context,
        TopicName topic,
        EventFields fields,
        RequestBody body,
        PendingBytes.Share share,
        bool splitLines
    )
    {
        // An upload may pause, which Kestrel would otherwise take for a stalled request.
        context.Features.Get<IHttpMinRequestBodyDataRateFeature>()?.MinDataRate = null;

        var limit = settings.Limits.MaxEventBytes;
        UploadParser parser = splitLines ? new LineParser(limit, share) : new EventStreamParser(limit, share);
        var upload = new Upload(topic, fields, share);
        try
        {
            share.Take(IdleBytes);
            await ReadAndStoreAsync(upload, body, parser, context.Caller().Expires);
            if (fields.Close)
            {
                await outboxes.CloseAsync(topic, Ending.Complete);
            }

            return upload.ToReply();
        }
        catch (Refusal refusal)
        {
            if (fields.Close && ClosesAsCutOff(refusal, upload))
            {
                await outboxes.CloseAsync(topic, Ending.CutOff).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            throw refusal.AfterStoring(upload.Count);
        }
    }

    private static bool ClosesAsCutOff(Refusal refusal, Upload upload)
    {
        // The topic cannot be reached, so closing it would only fail after another wait.
        if (refusal.Code == "unavailable")
        {
            return false;
        }

        // An upload that was turned away at its first event has changed nothing, and can be sent again. One whose body
        // broke off or fell silent closes the topic even then, so that subscribers do not wait for ever.
        return upload.Count > 0 || refusal.Code is "invalid_body" or "request_timeout";
    }

    private async Task ReadAndStoreAsync(Upload upload, RequestBody body, UploadParser parser, DateTimeOffset? expires)
    {
        var hasMore = true;
        while (hasMore)
        {
            try
            {
                hasMore = await ReadAsync(body, parser, expires);
            }
            finally
            {
                // The events before a fault are stored too, so that the result does not depend on how the network
                // happened to cut the body into chunks.
                await StoreAsync(upload, parser.Events);
            }
        }
    }

    // Returns false at the end of the body.
    private async Task<bool> ReadAsync(RequestBody body, UploadParser parser, DateTimeOffset? expires)
    {
        var untilExpiry = (expires - time.GetUtcNow()) ?? TimeSpan.MaxValue;
        var patience = TimeSpan.FromTicks(Math.Clamp(untilExpiry.Ticks, 0, LongestPause.Ticks));
        using var timeout = new CancellationTokenSource(patience, time);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, shutdown.Draining);
        try
        {
            stop.Token.ThrowIfCancellationRequested();
            var hasMore = await body.ReadAsync(parser, stop.Token);
            if (!hasMore)
            {
                parser.Finish();
            }

            return hasMore;
        }
        catch (OperationCanceledException)
        {
            throw ExplainStop(timedOut: timeout.IsCancellationRequested, expiresFirst: untilExpiry < LongestPause);
        }
    }

    private Refusal ExplainStop(bool timedOut, bool expiresFirst)
    {
        if (shutdown.Draining.IsCancellationRequested)
        {
            return Refusal.ShuttingDown();
        }

        if (!timedOut)
        {
            return RequestBody.CutOff();
        }

        if (expiresFirst)
        {
            return Refusal.ExpiredToken();
        }

        return GatewayRefusal.TooSlow(
            "The upload sent nothing for an hour. Send an empty line now and then to keep it open."
        );
    }

    private async Task StoreAsync(Upload upload, List<UploadedEvent> events)
    {
        foreach (var chunk in events.Chunk(Page.MaxEvents))
        {
            var outcomes = await outboxes.PublishAsync(upload.Topic, upload.ToDrafts(chunk));
            foreach (var outcome in outcomes)
            {
                outcome.ThrowIfRefused(upload.Topic);
                upload.Record(outcome);
            }

            upload.Share.Release(chunk.Sum(item => item.Data.Length));
        }

        events.Clear();
    }

    /// <summary>One upload, and how far it has come.</summary>
    private sealed class Upload(TopicName topic, EventFields fields, PendingBytes.Share share)
    {
        private Position _last;
        private bool _storedAnyNew;

        public TopicName Topic => topic;

        public PendingBytes.Share Share => share;

        /// <summary>
        /// How many of its events the topic has, including those that it had from an earlier attempt.
        /// </summary>
        public long Count { get; private set; }

        // The drafts are chained, so that the topic stores none after one that it refuses.
        public Draft[] ToDrafts(UploadedEvent[] events)
        {
            var drafts = new Draft[events.Length];
            for (var index = 0; index < events.Length; index++)
            {
                var (data, name) = events[index];
                var key = fields.KeyOf(Count + index);
                drafts[index] = new Draft(data, name ?? fields.Name, fields.Retry, key, Chained: index > 0);
            }

            return drafts;
        }

        public void Record(Outcome outcome)
        {
            _last = outcome.Position;
            _storedAnyNew |= outcome.Verdict == Verdict.Stored;
            Count++;
        }

        public UploadReply ToReply()
        {
            if (Count == 0)
            {
                return new UploadReply(topic.Value, Id: null, Count);
            }

            return new UploadReply(topic.Value, new TopicIds(topic).At(_last), Count, Duplicate: !_storedAnyNew);
        }
    }
}
