using Microsoft.Extensions.Hosting;
using Orleans.Concurrency;
using Topics.Grains.Log;
using Topics.Grains.Tables;

namespace Topics.Grains.Revocations;

/// <summary>It is reentrant, so that held calls do not keep writes waiting.</summary>
[Reentrant, GrainType("revocations")]
internal sealed class RevocationsGrain(EventStore store, IHostApplicationLifetime lifetime, TimeProvider time)
    : Grain,
        IRevocationsGrain,
        IDisposable
{
    private readonly TableState<RevocationTable> _state = new(previous =>
        RevocationTable.LoadAsync(store.Tables, previous, time)
    );

    public async Task<bool> SetAsync(Revocation revocation)
    {
        var revocations = await _state.GetAsync();
        return await revocations.SetAsync(revocation);
    }

    public async Task<RevocationPage> ListAsync(string prefix, string after, int count)
    {
        var revocations = await ReadableAsync();
        return new RevocationPage(revocations.List(prefix, after, count), revocations.Changes.Id);
    }

    public async Task<Changes<Revocation>> FollowAsync(ChangeCursor cursor)
    {
        var revocations = await ReadableAsync();
        revocations.DropLapsed();
        return await revocations.Changes.ReadAsync(cursor, lifetime.ApplicationStopping);
    }

    public void Dispose() => _state.Dispose();

    // Memory holds only revocations that were stored, so it can go on serving while a broken table is loaded again.
    // Gateways would otherwise refuse every user for as long as the store confirms no write.
    private Task<RevocationTable> ReadableAsync()
    {
        var loading = _state.GetAsync();
        if (_state.Latest is null)
        {
            return loading;
        }

        loading.Ignore();
        return Task.FromResult(_state.Latest);
    }
}
