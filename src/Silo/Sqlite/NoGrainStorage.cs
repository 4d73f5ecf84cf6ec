using Orleans.Storage;

namespace Topics.Silo.Sqlite;

/// <summary>
/// The embedded hub's grain storage, which stores nothing. The only grain state is a topic's list of subscriptions.
/// This hub's one gateway dies with its silo, and a topic stays in memory while it is subscribed, so a stored list
/// would never be of use.
/// </summary>
internal sealed class NoGrainStorage : IGrainStorage
{
    public Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.CompletedTask;

    public Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.CompletedTask;

    public Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.CompletedTask;
}
