using Topics.Gateway.Publishing;
using Topics.Grains.Events;
using Topics.Hosting.Refusals;

namespace Topics.AspNetCore.Publishing;

/// <summary>Publishes items one by one, with the keys and the endings that an upload over HTTP has.</summary>
internal sealed class ItemUpload(TopicWriter writer, EventFields fields)
{
    private string? _lastId;
    private long _count;

    public async Task<PublishedItems> RunAsync(IAsyncEnumerable<string> items, CancellationToken cancellation)
    {
        if (fields.Close)
        {
            await StoreAndCloseAsync(items, cancellation);
        }
        else
        {
            await StoreAsync(items, cancellation);
        }

        return new PublishedItems
        {
            Topic = writer.Topic.Value,
            Id = _lastId,
            Count = _count,
        };
    }

    private async Task StoreAndCloseAsync(IAsyncEnumerable<string> items, CancellationToken cancellation)
    {
        using var deadline = writer.NewDeadline();
        await deadline.StartAsync();
        try
        {
            await StoreAsync(items, cancellation);
        }
        catch (Exception error)
        {
            await SettleAsync(deadline, error).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            throw;
        }

        await writer.CloseAsync(Ending.Complete);
    }

    private async Task StoreAsync(IAsyncEnumerable<string> items, CancellationToken cancellation)
    {
        await foreach (var item in items.WithCancellation(cancellation))
        {
            cancellation.ThrowIfCancellationRequested();
            if (item is null)
            {
                throw new ArgumentException($"Item {_count} is null. An event's data must be a string.", nameof(items));
            }

            var itemFields = fields with { Key = fields.KeyOf(_count), Close = false };
            var stored = await writer.PublishAsync(item, itemFields).WaitAsync(cancellation);
            _lastId = stored.Id;
            _count++;
        }
    }

    // Decides what becomes of the topic when an upload that was to close it has failed.
    private Task SettleAsync(UploadDeadline deadline, Exception error)
    {
        var status = (error as Refusal)?.Status;
        var isPassing = status is StatusCodes.Status503ServiceUnavailable or StatusCodes.Status429TooManyRequests;

        // A retry or another instance may take over, and the deadline closes the topic if none does.
        if (isPassing || writer.IsDraining)
        {
            return Task.CompletedTask;
        }

        // It was turned away at its first event, and has changed nothing.
        if (error is Refusal && _count == 0)
        {
            return deadline.WithdrawAsync();
        }

        return writer.CloseAsync(Ending.CutOff);
    }
}
