using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using Topics.Grains.Contracts;
using Topics.Grains.Events;
using Topics.Grains.Log;
using Topics.Grains.Topic;

namespace Topics.Grains.Parking;

/// <summary>
/// Writes to heads beside the topics' own grains. The fence makes that safe: a grain cannot commit without loading the
/// head as it was left here, so no event is stored before the grain knows who is parked.
/// </summary>
[StatelessWorker(1), Reentrant, GrainType("parking")]
internal sealed partial class ParkingGrain(TopicServices services) : Grain, IParkingGrain
{
    // A topic that more gateways want is left to its grain, which also finds out which of them have died.
    public const int MostParked = 3;

    // In milliseconds. A grain that meets a foreign commit drops its buffer, so a topic in use is left alone.
    private const long QuietAfter = 30 * 1000;

    public Task<Page?[]> ParkAsync(ParkingRequest[] requests) => AnswerAllAsync(requests, ParkAsync);

    public Task<bool[]> LeaveAsync(ParkingRequest[] requests) => AnswerAllAsync(requests, LeaveAsync);

    private static bool Holds(TopicHead head, ParkingRequest request) =>
        head.Parked?.Contains(request.Subscription) == true;

    private static bool StandsAtTip(TopicHead head, ParkingRequest request) =>
        request.After is null || (head.Exists && request.After == head.Tip);

    // Requests share nothing, so they need not take turns on the grain's scheduler.
    private Task<T?[]> AnswerAllAsync<T>(ParkingRequest[] requests, Func<ParkingRequest, Task<T>> answer)
    {
        async Task<T?> AnswerOrDeclineAsync(ParkingRequest request)
        {
            try
            {
                return await answer(request);
            }
            catch (StoreException failure)
            {
                // The topic's grain may do without a write, and else gives the gateway this cause.
                LogDeclined(services.Logger, failure, request.Topic);
                return default;
            }
        }

        return Task.Run(() => Task.WhenAll(Array.ConvertAll(requests, AnswerOrDeclineAsync)));
    }

    private async Task<Page?> ParkAsync(ParkingRequest request)
    {
        var record = new TopicRecord(request.Topic, services);
        var head = await record.UpdateAsync(stored =>
            MayAdd(stored, request) ? With(record.Created(stored), request) : null
        );
        if (!Holds(head, request) || !StandsAtTip(head, request))
        {
            return null;
        }

        return new Page(head.Tip, []) { Tip = head.Tip, Loss = head.Loss };
    }

    private async Task<bool> LeaveAsync(ParkingRequest request)
    {
        var wasParked = false;
        await new TopicRecord(request.Topic, services).UpdateAsync(stored =>
        {
            wasParked = Holds(stored, request);
            return wasParked ? Without(stored, request) : null;
        });
        return wasParked;
    }

    private bool MayAdd(TopicHead head, ParkingRequest request)
    {
        if (head.IsClosed || Holds(head, request) || !StandsAtTip(head, request))
        {
            return false;
        }

        if (head.Parked is { } parked)
        {
            return parked.Length < MostParked;
        }

        // If it is watched, that is by subscriptions at its grain.
        var isQuiet = head.Tip.Sequence == 0 || head.Tip.Time < services.Now - QuietAfter;
        return isQuiet && !head.Watched;
    }

    private TopicHead With(TopicHead head, ParkingRequest request) =>
        head with
        {
            Parked = [.. head.Parked ?? [], request.Subscription],
            Watched = true,
            UsedAt = services.Now,
        };

    private TopicHead Without(TopicHead head, ParkingRequest request)
    {
        var others = Array.FindAll(head.Parked!, parked => parked != request.Subscription);
        var isWatched = others.Length > 0;
        return head with { Parked = isWatched ? others : null, Watched = isWatched, UsedAt = services.Now };
    }

    [LoggerMessage(LogLevel.Debug, "A subscription to {Topic} is left to its grain")]
    private static partial void LogDeclined(ILogger logger, Exception error, string topic);
}
