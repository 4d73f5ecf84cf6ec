using Orleans.Storage;

namespace Topics.Silo.Sqlite;

/// <summary>
/// Grain state is the list of subscribed gateways. An embedded hub's only gateway dies with its silo, and a topic stays
/// in memory while it is subscribed, so a stored list could never be of use.
/// </summary>
internal sealed class NoGrainStorage : IGrainStorage
{
    public Task ReadStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.CompletedTask;

    public Task WriteStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.CompletedTask;

    public Task ClearStateAsync<T>(string stateName, GrainId grainId, IGrainState<T> grainState) => Task.CompletedTask;
}
