using System.Security.Cryptography.X509Certificates;
using StackExchange.Redis;
using Topics.Hosting.Lifetime;
using Topics.Hosting.Settings;

namespace Topics.Hosting.Redis;

/// <summary>The process's one connection to Redis, shared by membership, grain state and the event log.</summary>
internal sealed partial class RedisConnection(HubSettings settings, TimeProvider time, ILogger<RedisConnection> logger)
    : IDisposable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(500);

    private ConnectionMultiplexer? _multiplexer;

    public IConnectionMultiplexer Multiplexer =>
        _multiplexer ?? throw new InvalidOperationException("Redis is not connected yet.");

    /// <summary>Waits for a Redis that is not up yet. Once connected, the client library reconnects by itself.</summary>
    public async Task ConnectAsync(CancellationToken cancellation)
    {
        var options = settings.Cluster.Redis!.Clone();
        options.AbortOnConnectFail = true;
        options.ConnectRetry = 1;
        options.AllowAdmin = true;
        options.IncludeDetailInExceptions = false;
        options.ReconnectRetryPolicy = new LinearRetry((int)RetryPause.TotalMilliseconds);
        if (settings.Cluster.RedisCaFile is { } authority)
        {
            options.TrustIssuer(X509CertificateLoader.LoadCertificateFromFile(authority));
        }

        var address = string.Join(", ", options.EndPoints.Select(EndPointCollection.ToString));
        for (var attempt = 0; _multiplexer is null; attempt++)
        {
            try
            {
                _multiplexer = await TryConnectAsync(options).WaitAsync(cancellation);
            }
            catch (Exception error) when (IsRefusal(error))
            {
                throw new StartException(
                    $"Redis at {address} refused the user or password, or its TLS certificate is not trusted. Check Topics:Redis and Topics:RedisCaFile."
                );
            }
            catch (Exception error) when (error is RedisException or TimeoutException)
            {
                if (attempt % 60 == 0)
                {
                    LogWaiting(address);
                }

                await Task.Delay(RetryPause, time, cancellation);
            }
        }
    }

    public void Dispose() => _multiplexer?.Dispose();

    private static async Task<ConnectionMultiplexer> TryConnectAsync(ConfigurationOptions options)
    {
        // Finding a primary through Sentinel blocks.
        var multiplexer = await Task.Run(() => ConnectionMultiplexer.ConnectAsync(options.Clone()));
        try
        {
            // Fails while Redis is still loading its data.
            await multiplexer.GetDatabase().PingAsync();
            return multiplexer;
        }
        catch
        {
            await multiplexer.DisposeAsync();
            throw;
        }
    }

    private static bool IsRefusal(Exception? error) =>
        error is not null
        && (
            error
                is RedisConnectionException { FailureType: ConnectionFailureType.AuthenticationFailure }
                    or System.Security.Authentication.AuthenticationException
            || error.Message.Contains("NOAUTH", StringComparison.Ordinal)
            || error.Message.Contains("WRONGPASS", StringComparison.Ordinal)
            || IsRefusal(error.InnerException)
        );

    [LoggerMessage(LogLevel.Warning, "Waiting for Redis at {Address}")]
    private partial void LogWaiting(string address);
}
