using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>
/// One enumeration of a subscription, across its connections. Nothing is read ahead of the caller, so the id that it
/// resumes from is never past an event that the caller has not had.
/// </summary>
internal sealed class Subscription(Transport transport, SubscribeOptions options)
{
    private readonly Backoff _backoff = new(transport.Options);
    private readonly HashSet<string> _closed = [];
    private string? _lastId = options.LastEventId;
    private string? _farewell;
    private TimeSpan? _retry;

    // As the hub counts them, after normalising. Null until the first connection opens.
    private int? _topicCount;

    public static async IAsyncEnumerable<TopicEvent> ReadAsync(
        Transport transport,
        string[] topics,
        SubscribeOptions options,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        var (target, subscription) = (Target(topics, options), new Subscription(transport, options));
        using var call = transport.Link(cancellation);
        while (true)
        {
            var connection = new StreamConnection(transport, target, subscription._lastId, call.Token);
            await using (connection.ConfigureAwait(false))
            {
                while (await connection.ReadAsync().ConfigureAwait(false) is { } block)
                {
                    if (await subscription.AcceptAsync(block, connection).ConfigureAwait(false) is { } item)
                    {
                        yield return item;
                    }
                }
            }

            cancellation.ThrowIfCancellationRequested();
            call.Token.ThrowIfCancellationRequested();
            if (connection.NothingLeft || subscription._closed.Count == subscription._topicCount)
            {
                yield break;
            }

            await subscription.PauseAsync(connection.Fault, call.Token).ConfigureAwait(false);
        }
    }

    private static string Target(string[] topics, SubscribeOptions options) =>
        topics.Length == 0
            ? throw new ArgumentException("Give at least one topic.", nameof(topics))
            : "subscribe/"
                + string.Join(',', topics.Select(Targets.Topic))
                + Targets.Query([
                    ("envelope", "true"),
                    ("heartbeat", "event"),
                    ("since", options.Since),
                    .. (options.EventNames ?? []).Select(name => ("event", (string?)name)),
                    .. (options.Where ?? []).Select(condition => ("where", (string?)condition)),
                ]);

    private async ValueTask<TopicEvent?> AcceptAsync(SseItem<object?> block, StreamConnection connection)
    {
        (_lastId, _retry) = (block.EventId ?? _lastId, block.ReconnectionInterval ?? _retry);
        switch (block.EventType, block.Data)
        {
            case (_, TopicEvent item):
                // Deleting a closed topic reopens it.
                _closed.Remove(item.Topic);
                return item;
            case ("topics.open", Notice { Topics: { } topics }):
                _topicCount = topics.Length;
                _backoff.Reset();
                await (options.OnConnected?.Invoke() ?? Task.CompletedTask).ConfigureAwait(false);
                break;
            case ("topics.gap", Notice { Topic: { } topic, Reason: { } reason }):
                var gap = new TopicGap
                {
                    Topic = topic,
                    Reason = reason,
                    Id = block.EventId ?? throw Faults.Unreadable(),
                };
                await (options.OnGap ?? throw new TopicGapException(gap))(gap).ConfigureAwait(false);
                break;
            case ("topics.closed", Notice { Topic: { } topic, Complete: var complete }):
                _closed.Add(topic);
                await (options.OnClosed ?? RefuseCutOff)(new() { Topic = topic, Complete = complete })
                    .ConfigureAwait(false);
                break;
            case ("topics.reconnect", Notice { Reason: { } reason }):
                _farewell = reason;
                if (reason == "token-expired")
                {
                    transport.Tokens.Discard(connection.Token);
                }

                break;
            case (_, Notice):
                throw Faults.Unreadable();
        }

        return null;
    }

    private static Task RefuseCutOff(TopicEnd end) =>
        end.Complete
            ? Task.CompletedTask
            : throw new TopicsException(
                "cut_off",
                $"The publisher of {end.Topic} was cut off, so its events are incomplete. To accept that, set SubscribeOptions.OnClosed."
            );

    private async Task PauseAsync(TopicsException? fault, CancellationToken cancellation)
    {
        fault = _farewell is null
            ? fault ?? new(Faults.ConnectionFailed, "The stream ended early, probably at a proxy.")
            : new("reconnect", $"The hub ended the stream ({_farewell}).");
        _farewell = null;
        var asked = fault.RetryAfter > _retry ? fault.RetryAfter : _retry ?? fault.RetryAfter;

        // A hub that has never answered is more likely a wrong address than an outage, and waiting for ever would hide that.
        var pause = _topicCount is null ? _backoff.NextInPeriod(asked) ?? throw fault : _backoff.Next(asked);
        await (options.OnReconnecting?.Invoke(fault) ?? Task.CompletedTask).ConfigureAwait(false);
        await Task.Delay(pause, transport.Options.TimeProvider, cancellation).ConfigureAwait(false);
    }
}
