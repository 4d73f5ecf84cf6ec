using System.Net;
using StackExchange.Redis;
using Topics.Grains.Log;

namespace Topics.Hosting.Redis;

/// <summary>The primary that a Sentinel names. Each failover has a higher <c>ConfigEpoch</c> than the last.</summary>
internal sealed record NamedPrimary(EndPoint Address, long ConfigEpoch);

/// <summary>
/// Asks Redis Sentinel which server is the primary. The client library would also take any server that calls itself
/// one, which a deposed primary does until it is told. Thread-safe.
/// </summary>
internal sealed class Sentinels(ConfigurationOptions options, TimeProvider time) : IDisposable
{
    private const int DefaultPort = 26379;

    // A Sentinel that is slower than this is passed over, so that one frozen Sentinel does not delay a failover.
    private static readonly TimeSpan LongestAnswer = TimeSpan.FromMilliseconds(750);

    private readonly string _service = options.ServiceName!;
    private readonly Lock _lock = new();
    private readonly Dictionary<EndPoint, Task<ConnectionMultiplexer>> _connections = [];
    private EndPoint[] _discovered = [];
    private bool _disposed;

    /// <summary>Sentinels learn of a failover one after another, so the newest answer counts.</summary>
    public async Task<NamedPrimary> FindPrimaryAsync()
    {
        var addresses = options.EndPoints.Select(WithPort).Union(Volatile.Read(ref _discovered)).ToList();
        CloseAllBut(addresses);
        var asked = addresses.ConvertAll(address => AskAsync(address).WaitAsync(LongestAnswer, time));
        Task all = Task.WhenAll(asked);
        await all.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        var answers = asked.Where(answer => answer.IsCompletedSuccessfully).Select(answer => answer.Result);
        return answers.MaxBy(answer => answer.ConfigEpoch) ?? await asked[0];
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _disposed = true;
            CloseAllBut([]);
        }
    }

    private static EndPoint WithPort(EndPoint address) =>
        address switch
        {
            DnsEndPoint { Port: 0 } named => new DnsEndPoint(named.Host, DefaultPort),
            IPEndPoint { Port: 0 } numeric => new IPEndPoint(numeric.Address, DefaultPort),
            _ => address,
        };

    private static async Task CloseAsync(Task<ConnectionMultiplexer> connecting)
    {
        var connection = await connecting;
        await connection.DisposeAsync();
    }

    private async Task<NamedPrimary> AskAsync(EndPoint address)
    {
        var connection = await ConnectionTo(address);
        var sentinel = connection.GetServers()[0];
        try
        {
            // The epoch is read first, so the address is at least as new as the epoch that vouches for it.
            var details = await sentinel.SentinelMasterAsync(_service);
            var primary = await sentinel.SentinelGetMasterAddressByNameAsync(_service);
            Volatile.Write(ref _discovered, await sentinel.SentinelGetSentinelAddressesAsync(_service));
            var epoch = (long)(RedisValue)details.First(field => field.Key == "config-epoch").Value;
            return new NamedPrimary(primary ?? throw UnknownService(), epoch);
        }
        catch (RedisServerException error) when (error.Message.Contains("No such master", StringComparison.Ordinal))
        {
            throw UnknownService();
        }
    }

    private StoreException UnknownService() =>
        new($"Sentinel knows no primary called '{_service}'. Check serviceName in Topics:Redis.");

    private Task<ConnectionMultiplexer> ConnectionTo(EndPoint address)
    {
        lock (_lock)
        {
            ObjectDisposedException.ThrowIf(_disposed, this);
            if (!_connections.TryGetValue(address, out var connecting))
            {
                connecting = Task.Run(() => ConnectAsync(address));
                _connections[address] = connecting;
            }

            // A failure is reported once, even if it came too late for the question that met it.
            if (connecting.IsFaulted)
            {
                _connections.Remove(address);
            }

            return connecting;
        }
    }

    private Task<ConnectionMultiplexer> ConnectAsync(EndPoint address)
    {
        var own = options.Clone();
        own.EndPoints.Clear();
        own.EndPoints.Add(address);
        own.User = options.SentinelUser;
        own.Password = options.SentinelPassword;
        own.BacklogPolicy = BacklogPolicy.FailFast;
        own.ServiceName = null;
        own.DefaultDatabase = null;
        own.TieBreaker = "";
        own.CommandMap = CommandMap.Sentinel;
        return ConnectionMultiplexer.ConnectAsync(own);
    }

    private void CloseAllBut(List<EndPoint> wanted)
    {
        lock (_lock)
        {
            foreach (var address in _connections.Keys.Except(wanted).ToList())
            {
                CloseAsync(_connections[address]).Ignore();
                _connections.Remove(address);
            }
        }
    }
}
