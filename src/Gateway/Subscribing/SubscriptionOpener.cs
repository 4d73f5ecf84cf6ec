using Topics.Gateway.Presence;
using Topics.Gateway.Reading;

namespace Topics.Gateway.Subscribing;

/// <summary>Puts subscriptions in place on a stream that is being opened. Thread-safe.</summary>
internal sealed class SubscriptionOpener(
    CursorOpener cursorOpener,
    PresenceLinks presenceLinks,
    StreamServices services
)
{
    /// <summary>Asks nothing of the cluster. The stream releases what this takes.</summary>
    public JoinedSubscription Join(OpenStream stream, Subscription subscription)
    {
        var cursors = cursorOpener.Join(subscription.Selection, subscription.Start, stream);
        stream.Hold(cursors);
        if (subscription.Presence is null)
        {
            return new JoinedSubscription(subscription, cursors, Presence: null);
        }

        var presence = new StreamPresence(presenceLinks, subscription.Presence, services.Time);
        stream.Hold(presence);
        return new JoinedSubscription(subscription, cursors, presence);
    }

    /// <summary>Once the task completes, all that is published reaches the renderer.</summary>
    public async Task<StreamRenderer> StartAsync(OpenStream stream, JoinedSubscription joined)
    {
        var (asked, cursors, presence) = joined;
        var starting = cursorOpener.StartAsync(cursors, asked.Selection, asked.Start, subscribes: true);
        if (presence is not null)
        {
            await presence.JoinIfSlowAsync(starting);
        }

        await starting;
        if (presence is not null && !cursors.TrueForAll(cursor => cursor.Finished))
        {
            await presence.StartAsync(stream);
        }

        return new StreamRenderer(cursors, presence?.Watchers ?? [], asked.Options, services);
    }
}
