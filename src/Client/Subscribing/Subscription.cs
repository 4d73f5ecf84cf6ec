using System.Globalization;
using System.Net.ServerSentEvents;
using System.Runtime.CompilerServices;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>
/// One enumeration of a subscription, across all its connections. It runs only while the caller awaits the next event.
/// So its state needs no lock, and the id that it resumes from is never past an event that the caller has not had.
/// </summary>
internal sealed class Subscription(Transport transport, SubscribeOptions options)
{
    private const string TokenExpiredReason = "token-expired";
    private const string RevokedReason = "revoked";

    private readonly Backoff _backoff = new(transport.Options.TimeProvider);
    private readonly HashSet<string> _closedTopics = [];
    private string? _lastId = options.LastEventId;
    private string? _lastCheckpoint = options.LastEventId;
    private bool _hasOpened;

    // The hub's list, not the caller's: it leaves out second spellings of a topic, and whatever a pattern covers.
    private HashSet<string> _followed = [];

    // The reason that the hub gave, if it ended the current connection with a reconnect notice.
    private string? _reconnectReason;

    // The pause that the hub last requested in a stream's "retry:" field.
    private TimeSpan? _streamRetry;

    // Each connection sends its lists anew, so each has a watch of its own.
    private PresenceWatch? _presence;

    // A pattern never closes, so this is never true of a list that has one.
    private bool AllTopicsClosed => _hasOpened && _closedTopics.IsSupersetOf(_followed);

    // This is static so that each enumeration of the result starts with a state of its own.
    public static async IAsyncEnumerable<TopicEvent> ReadAsync(
        Transport transport,
        string[] topics,
        SubscribeOptions options,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        var target = BuildTarget(topics, options);
        var subscription = new Subscription(transport, options);
        using var call = transport.LinkToLifetime(cancellation);
        while (true)
        {
            var connection = new StreamConnection(
                transport,
                target,
                subscription._lastId,
                subscription._hasOpened,
                call.Token
            );
            await using (connection.ConfigureAwait(false))
            {
                while (await connection.ReadAsync().ConfigureAwait(false) is { } block)
                {
                    subscription.RememberHowToResume(block);
                    await subscription.WatchPresenceAsync(block).ConfigureAwait(false);
                    if (block.Data is TopicEvent item)
                    {
                        // An event on a closed topic means that the topic was deleted, which reopened it.
                        subscription._closedTopics.Remove(item.Topic);
                        yield return item;
                    }
                    else if (block.Data is Notice notice)
                    {
                        await subscription.HandleNoticeAsync(notice, block, connection).ConfigureAwait(false);
                    }

                    // This comes last, so that a saved id is never past an event or a gap that is not yet handled.
                    await subscription.ReportCheckpointAsync().ConfigureAwait(false);
                }
            }

            // The caller's token is checked first, so that the exception carries the token that the caller knows.
            cancellation.ThrowIfCancellationRequested();
            call.Token.ThrowIfCancellationRequested();
            if (connection.NothingLeft || subscription.AllTopicsClosed)
            {
                yield break;
            }

            await subscription.PauseBeforeReconnectingAsync(connection, call.Token).ConfigureAwait(false);
        }
    }

    private static string BuildTarget(string[] topics, SubscribeOptions options)
    {
        if (topics.Length == 0)
        {
            throw new ArgumentException("Give at least one topic or pattern.", nameof(topics));
        }

        var topicList = string.Join(',', topics.Select(Targets.TopicOrPattern));
        List<(string Name, string? Value)> parameters =
        [
            ("envelope", "true"),
            ("heartbeat", "event"),
            ("since", options.Since),
            ("last", options.Last?.ToString(CultureInfo.InvariantCulture)),
            ("as", options.User),
            ("presence", options.OnPresence is null ? null : "true"),
            .. Targets.Filters(options.EventNames, options.Where),
        ];
        return $"subscribe/{topicList}{Targets.Query(parameters)}";
    }

    private void RememberHowToResume(SseItem<object?> block)
    {
        if (block.EventId is not null)
        {
            _lastId = block.EventId;
        }

        if (block.ReconnectionInterval is not null)
        {
            _streamRetry = block.ReconnectionInterval;
        }
    }

    private Task WatchPresenceAsync(SseItem<object?> block)
    {
        if (block.EventType == NoticeNames.Open && options.OnPresence is not null)
        {
            _presence = new PresenceWatch(options.OnPresence);
        }

        if (_presence is not null && block.Data is PresenceNotice notice)
        {
            return _presence.ApplyAsync(notice);
        }

        return Task.CompletedTask;
    }

    private Task ReportCheckpointAsync()
    {
        if (options.OnCheckpoint is null || _lastId is null || _lastId == _lastCheckpoint)
        {
            return Task.CompletedTask;
        }

        _lastCheckpoint = _lastId;
        return options.OnCheckpoint(_lastId);
    }

    private Task HandleNoticeAsync(Notice notice, SseItem<object?> block, StreamConnection connection) =>
        block.EventType switch
        {
            NoticeNames.Open => HandleOpenAsync(notice),
            NoticeNames.Gap => HandleGapAsync(notice, block.EventId),
            NoticeNames.Closed => HandleClosedAsync(notice),
            NoticeNames.Reconnect => HandleReconnectAsync(notice, connection),
            _ => throw Faults.Unreadable(),
        };

    private async Task HandleOpenAsync(Notice notice)
    {
        if (notice.Topics is null)
        {
            throw Faults.Unreadable();
        }

        _hasOpened = true;
        _followed = [.. notice.Topics];
        _backoff.Reset();

        // The place is saved first, so that whatever OnConnected publishes is seen even after a restart.
        await ReportCheckpointAsync().ConfigureAwait(false);
        if (options.OnConnected is not null)
        {
            await options.OnConnected().ConfigureAwait(false);
        }
    }

    private Task HandleGapAsync(Notice notice, string? id)
    {
        if (notice.Topic is null || notice.Reason is null || id is null)
        {
            throw Faults.Unreadable();
        }

        var gap = new TopicGap
        {
            Topic = notice.Topic,
            Reason = notice.Reason,
            Id = id,
        };
        if (options.OnGap is null)
        {
            throw new TopicGapException(gap);
        }

        return options.OnGap(gap);
    }

    private Task HandleClosedAsync(Notice notice)
    {
        if (notice.Topic is null)
        {
            throw Faults.Unreadable();
        }

        // Below a pattern, topics come and go without end. So they are not remembered, and none ends the subscription.
        var isFollowedByName = _followed.Contains(notice.Topic);
        if (isFollowedByName)
        {
            _closedTopics.Add(notice.Topic);
        }

        if (options.OnClosed is not null)
        {
            return options.OnClosed(new TopicEnd { Topic = notice.Topic, Complete = notice.Complete });
        }

        if (isFollowedByName && !notice.Complete)
        {
            throw new TopicsException(
                "cut_off",
                $"The publisher of {notice.Topic} was cut off, so its events are incomplete. "
                    + "To accept that, set SubscribeOptions.OnClosed."
            );
        }

        return Task.CompletedTask;
    }

    private Task HandleReconnectAsync(Notice notice, StreamConnection connection)
    {
        if (notice.Reason is null)
        {
            throw Faults.Unreadable();
        }

        _reconnectReason = notice.Reason;
        if (notice.Reason is TokenExpiredReason or RevokedReason)
        {
            transport.Tokens.Discard(connection.BearerToken!, wasRevoked: notice.Reason == RevokedReason);
        }

        return Task.CompletedTask;
    }

    private async Task PauseBeforeReconnectingAsync(StreamConnection ended, CancellationToken cancellation)
    {
        var cause = ExplainEnd(ended);
        _reconnectReason = null;
        var pause = ChoosePause(cause);
        if (pause is null)
        {
            throw cause;
        }

        var report = options.OnReconnecting?.Invoke(cause) ?? Task.CompletedTask;
        await report.ConfigureAwait(false);
        await Task.Delay(pause.Value, transport.Options.TimeProvider, cancellation).ConfigureAwait(false);
    }

    private TopicsException ExplainEnd(StreamConnection ended)
    {
        if (_reconnectReason is not null)
        {
            return new TopicsException("reconnect", $"The hub ended the stream ({_reconnectReason}).");
        }

        return ended.Fault
            ?? new TopicsException(Faults.ConnectionFailed, "The stream ended early, probably at a proxy.");
    }

    /// <summary>Returns null if the subscription should give up.</summary>
    private TimeSpan? ChoosePause(TopicsException cause)
    {
        var requested = Longer(cause.RetryAfter, _streamRetry);
        if (_hasOpened)
        {
            return _backoff.NextPause(requested);
        }

        // If no stream has ever opened, a wrong address is likelier than an outage. Waiting for ever would hide that.
        return _backoff.NextPauseWithin(transport.Options.RetryPeriod, requested);
    }

    private static TimeSpan? Longer(TimeSpan? first, TimeSpan? second)
    {
        if (first is null || second is null)
        {
            return first ?? second;
        }

        return first > second ? first : second;
    }
}
