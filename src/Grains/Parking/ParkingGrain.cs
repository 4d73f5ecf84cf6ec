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

    // In milliseconds. A topic in use has its grain anyway, whose next commit would only meet a conflict.
    private const long QuietAfter = 30 * 1000;

    public Task<Page?[]> ParkAsync(ParkingRequest[] requests) => AnswerAllAsync(requests, ParkAsync);

    public Task<bool[]> LeaveAsync(ParkingRequest[] requests) => AnswerAllAsync(requests, LeaveAsync);

    private static bool Holds(TopicHead head, ParkingRequest request) => head.IsParked(request.Subscription.Id);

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
            catch (Exception failure)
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
            MayAdd(stored, request, record.Log) ? With(record.Created(stored), request) : null
        );
        if (!Holds(head, request) || !StandsAtTip(head, request) || head.IsClosed)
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

    private bool MayAdd(TopicHead head, ParkingRequest request, IEventLog log)
    {
        if (Holds(head, request) || !StandsAtTip(head, request))
        {
            return false;
        }

        // The grain can take a subscription without a write, and a write that stays in doubt would hide the topic.
        if (log.Trouble != StoreTrouble.None)
        {
            return false;
        }

        var isQuiet = head.Tip.Sequence == 0 || head.Tip.Time < services.Now - QuietAfter;
        var hasRoom = head.Parked is not { Length: >= MostParked };
        return isQuiet && hasRoom && !head.Watched && !head.IsClosed;
    }

    private TopicHead With(TopicHead head, ParkingRequest request) =>
        head with
        {
            Parked = [.. head.Parked ?? [], request.Subscription],
            UsedAt = services.Now,
        };

    private TopicHead Without(TopicHead head, ParkingRequest request) =>
        head.WithoutParked(request.Subscription.Id) with
        {
            UsedAt = services.Now,
        };

    [LoggerMessage(LogLevel.Debug, "A subscription to {Topic} is left to its grain")]
    private static partial void LogDeclined(ILogger logger, Exception error, string topic);
}
