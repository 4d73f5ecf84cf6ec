using System.Diagnostics;
using System.Text.Json;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.Extensions.Options;
using Topics.AspNetCore.Nodes;
using Topics.Gateway.Cluster;
using Topics.Gateway.Publishing;
using Topics.Gateway.Requests;
using Topics.Grains.Events;
using Topics.Hosting.Clustering;
using Topics.Hosting.Refusals;

namespace Topics.AspNetCore.Publishing;

/// <summary>Checks a call, finds a node that is ready for it, and turns a refusal into the public exception.</summary>
internal sealed class TopicPublisher(NodeKeeper keeper, IHostApplicationLifetime lifetime, IOptions<JsonOptions> json)
    : ITopicPublisher
{
    private static readonly TimeSpan BetweenLooks = TimeSpan.FromMilliseconds(50);

    public Task<PublishedEvent> PublishAsync(
        string topic,
        string data,
        TopicPublishOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(topic);
        ArgumentNullException.ThrowIfNull(data);
        return WriteAsync(
            topic,
            writer => writer.PublishAsync(data, FieldsOf(options)).WaitAsync(cancellationToken),
            cancellationToken
        );
    }

    public Task<PublishedEvent> PublishJsonAsync<T>(
        string topic,
        T value,
        TopicPublishOptions? options = null,
        CancellationToken cancellationToken = default
    ) => PublishAsync(topic, JsonSerializer.Serialize(value, json.Value.SerializerOptions), options, cancellationToken);

    public Task<PublishedItems> PublishStreamAsync(
        string topic,
        IAsyncEnumerable<string> items,
        TopicPublishOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(topic);
        ArgumentNullException.ThrowIfNull(items);
        return WriteAsync(
            topic,
            writer => new ItemUpload(writer, FieldsOf(options)).RunAsync(items, cancellationToken),
            cancellationToken
        );
    }

    public Task CloseAsync(string topic, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(topic);

        async Task<bool> CloseTopicAsync(TopicWriter writer)
        {
            await writer.CloseAsync(Ending.Complete).WaitAsync(cancellationToken);
            return true;
        }

        return WriteAsync(topic, CloseTopicAsync, cancellationToken);
    }

    private static EventFields FieldsOf(TopicPublishOptions? options) =>
        new(
            EventFields.CheckName(options?.EventName),
            Retry: null,
            EventFields.CheckKey(options?.IdempotencyKey),
            options is { Close: true }
        );

    private async Task<T> WriteAsync<T>(string topic, Func<TopicWriter, Task<T>> write, CancellationToken cancellation)
    {
        // A topic's outbox goes on to serve other callers, so it must not run on this caller's scheduler. That may be
        // a Blazor circuit's, or that of one of the app's own grains.
        await Task.CompletedTask.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        cancellation.ThrowIfCancellationRequested();
        try
        {
            var name = RequestTopics.Parse(topic);
            var node = await FindReadyNodeAsync().WaitAsync(cancellation);
            return await write(new TopicWriter(name, node.Services));
        }
        catch (Refusal refusal)
        {
            throw new TopicPublishException(refusal.Code, refusal.Message);
        }
    }

    private async Task<Node> FindReadyNodeAsync()
    {
        var started = Stopwatch.GetTimestamp();
        var node = await keeper.FindAsync();
        while (!node.CanPublish)
        {
            if (lifetime.ApplicationStopping.IsCancellationRequested)
            {
                throw Refusal.ShuttingDown();
            }

            if (Stopwatch.GetElapsedTime(started) > TopicCalls.WritePatience)
            {
                throw Refusal.Unavailable(ClusterWatch.Starting);
            }

            // The node may become ready, or be replaced by another.
            await Task.Delay(BetweenLooks);
            node = await keeper.FindAsync();
        }

        return node;
    }
}
