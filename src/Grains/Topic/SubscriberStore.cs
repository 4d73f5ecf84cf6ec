using Microsoft.Extensions.Logging;
using Orleans.Storage;
using Topics.Grains.Contracts;

namespace Topics.Grains.Topic;

[GenerateSerializer, Alias("subscribers")]
internal sealed class SubscriberState
{
    [Id(0)]
    public Dictionary<Guid, ITopicObserver> Observers { get; set; } = [];
}

/// <summary>
/// Keeps the subscriber list as grain state, so that a topic which has moved pushes before any gateway renews. No call
/// waits for this, not even activation: a list that was not read or saved costs only the time until that renewal.
/// </summary>
internal sealed partial class SubscriberStore(
    GrainId grain,
    IGrainStorage storage,
    SubscriberList subscribers,
    ILogger logger
)
{
    private const string Name = "subscribers";
    private const int MaxConflicts = 3;

    private readonly GrainState<SubscriberState> _state = new(new());
    private Task _running = Task.CompletedTask;
    private bool _read,
        _changed;

    /// <summary>Reads the stored list if that has not been done, and saves changes. Never fails.</summary>
    public Task SyncAsync(bool changed)
    {
        _changed |= changed;
        return _running.IsCompleted ? _running = RunAsync() : _running;
    }

    private async Task RunAsync()
    {
        // Restoring can change the list, which calls back here and must find this run under way.
        await Task.Yield();
        for (var conflicts = 0; (!_read || _changed) && conflicts < MaxConflicts; )
        {
            try
            {
                await (_read ? WriteAsync() : ReadAsync());
            }
            catch (InconsistentStateException)
            {
                // Another activation wrote, or the store lost the list. Serve both lists; a push drops whoever has left.
                (_read, _changed, conflicts) = (false, true, conflicts + 1);
            }
            catch (Exception error)
            {
                LogFailed(logger, error);
                return;
            }
        }
    }

    private async Task ReadAsync()
    {
        await storage.ReadStateAsync(Name, grain, _state);
        _read = true;
        subscribers.Restore(_state.State!.Observers);
    }

    private Task WriteAsync()
    {
        (_changed, _state.State) = (false, new() { Observers = subscribers.Observers });
        return subscribers.IsEmpty
            ? storage.ClearStateAsync(Name, grain, _state)
            : storage.WriteStateAsync(Name, grain, _state);
    }

    [LoggerMessage(LogLevel.Debug, "A subscriber list could not be read or saved")]
    private static partial void LogFailed(ILogger logger, Exception error);
}
