using Topics.Gateway.Presence;
using Topics.Gateway.Reading;

namespace Topics.Gateway.Subscribing;

/// <summary>Puts parts in place on a stream that is being opened. Thread-safe.</summary>
internal sealed class PartOpener(CursorOpener cursorOpener, PresenceLinks presenceLinks, StreamServices services)
{
    /// <summary>Asks nothing of the cluster. The stream releases what this takes.</summary>
    public JoinedPart Join(OpenStream stream, Part part)
    {
        var cursors = cursorOpener.Join(part.Selection, part.Start, stream);
        stream.Hold(cursors);
        if (part.Presence is null)
        {
            return new JoinedPart(part, cursors, Presence: null);
        }

        var presence = new StreamPresence(presenceLinks, part.Presence, services.Time);
        stream.Hold(presence);
        return new JoinedPart(part, cursors, presence);
    }

    /// <summary>Once the task completes, all that is published reaches the renderer.</summary>
    public async Task<StreamRenderer> StartAsync(OpenStream stream, JoinedPart joined)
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
