using System.Runtime.CompilerServices;

namespace Topics.Client;

/// <summary>Joins the pages of history. It is not part of the interface, so that a fake need only give pages.</summary>
public static class TopicsHistoryExtensions
{
    /// <summary>
    /// Reads the events that a topic keeps, or that the topics below a pattern keep, a page at a time. It ends when it
    /// has caught up, and does not wait for new events. A loop that is slower than the publisher never catches up.
    /// </summary>
    /// <param name="client">The client.</param>
    /// <param name="topic">A name such as <c>orders/eu/42</c>, or a pattern such as <c>orders/*</c>.</param>
    /// <param name="options">Where to start, filters, and what to do about a gap.</param>
    /// <param name="cancellationToken">Stops waiting.</param>
    /// <exception cref="TopicsException">
    /// With the code <c>gap</c>: events may have been missed, and there is no <see cref="HistoryOptions.OnGap"/>.
    /// With <c>cut_off</c>: the topic is incomplete, and there is no <see cref="HistoryOptions.OnCutOff"/>.
    /// </exception>
    public static IAsyncEnumerable<TopicEvent> ReadHistoryAsync(
        this ITopicsClient client,
        string topic,
        HistoryOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(client);
        ArgumentNullException.ThrowIfNull(topic);
        return ReadPagesAsync(client, topic, options ?? new HistoryOptions(), cancellationToken);
    }

    private static async IAsyncEnumerable<TopicEvent> ReadPagesAsync(
        ITopicsClient client,
        string topic,
        HistoryOptions options,
        [EnumeratorCancellation] CancellationToken cancellation
    )
    {
        HistoryPage page;
        do
        {
            page = await client.GetHistoryAsync(topic, options, cancellation).ConfigureAwait(false);
            if (page.HasGap)
            {
                await ReportGapAsync(topic, options).ConfigureAwait(false);
            }

            foreach (var item in page.Events)
            {
                yield return item;
            }

            options = options with { LastEventId = page.Next };
        } while (page.HasMore);

        if (page.WasCutOff)
        {
            await ReportCutOffAsync(topic, options).ConfigureAwait(false);
        }
    }

    private static Task ReportCutOffAsync(string topic, HistoryOptions options)
    {
        if (options.OnCutOff is null)
        {
            throw new TopicsException(
                "cut_off",
                $"The publisher of {topic} was cut off, so its events are incomplete. "
                    + "To accept that, set HistoryOptions.OnCutOff."
            );
        }

        return options.OnCutOff();
    }

    private static Task ReportGapAsync(string topic, HistoryOptions options)
    {
        if (options.OnGap is null)
        {
            throw new TopicsException(
                "gap",
                $"Events may be missing from the history of {topic}. To read what is left, set HistoryOptions.OnGap."
            );
        }

        return options.OnGap();
    }
}
