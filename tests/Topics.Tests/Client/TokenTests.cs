using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Topics.Client;

namespace Topics.Tests.Client;

public sealed class TokenTests
{
    [Fact]
    public async Task Tokens_are_refreshed_when_refused_and_when_they_expire()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting, "Stream:Retry=20ms", "Stream:Heartbeat=200ms");
        var (good, foreign) = (
            TestTokens.Mint("admin"),
            TestTokens.Mint("admin", TestTokens.Secret(new string('x', 32)))
        );
        var asked = 0;
        TopicsClient Connect(Func<string> first, string later)
        {
            asked = 0;
            return new(
                new()
                {
                    Url = new(hub.Url),
                    TokenProvider = _ => Task.FromResult(Interlocked.Increment(ref asked) == 1 ? first() : later),
                }
            );
        }

        using var many = Connect(() => foreign, good);
        await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => many.PublishAsync("many", "x")));
        Assert.Equal(2, asked);

        using var uploader = Connect(() => foreign, good);
        Assert.Equal(3, (await uploader.PublishStreamAsync("upload", AsyncEnumerable.Repeat("x", 3))).Count);

        using var hopeless = Connect(() => foreign, foreign);
        await hopeless.SubscribeAsync("t").DataAsync().FailsAsync("token_invalid");
        Assert.Equal(2, asked);

        using var reader = Connect(
            () => TestTokens.Mint("admin", null, ("exp", DateTimeOffset.UtcNow.ToUnixTimeSeconds() + 1)),
            good
        );
        var reading = reader.SubscribeAsync("t", new() { Since = "all" }).DataAsync();
        await Wait.UntilAsync(() => asked == 2, "it asks for a second token");
        await many.PublishAsync("t", "after", new() { Close = true });
        Assert.Equal(["after"], await reading);
    }

    [Fact]
    public async Task A_registered_client_logs_no_token_and_has_no_time_limit()
    {
        await using var hub = await Hub.StartAsync(TestTokens.Setting);
        var (token, log, services) = (TestTokens.Mint("admin"), new Log(), new ServiceCollection());
        services.AddLogging(logging => logging.SetMinimumLevel(LogLevel.Trace).AddProvider(log));
        services.ConfigureHttpClientDefaults(defaults => defaults.RedactLoggedHeaders(_ => false));
        services
            .AddTopicsClient(options => (options.Url, options.Token) = (new(hub.Url), token))
            .ConfigureHttpClient(http => http.Timeout = TimeSpan.FromMilliseconds(1));
        await using var provider = services.BuildServiceProvider(validateScopes: true);
        var client = provider.GetRequiredService<TopicsClient>();

        await client.PublishStreamAsync("t", AsyncEnumerable.Repeat("x", 2), new() { Close = true });
        await client.PublishStreamAsync("t", AsyncEnumerable.Repeat("x", 50_000_000)).FailsAsync("topic_closed");

        Assert.Equal(["x", "x"], await client.SubscribeAsync("t", new() { Since = "all" }).DataAsync());
        await provider.GetRequiredService<IHttpClientFactory>().CreateClient().GetStringAsync(hub.Url + "/healthz");
        Assert.Contains(log.Lines, line => line.Contains("Request Headers", StringComparison.Ordinal));
        Assert.DoesNotContain(log.Lines, line => line.Contains(token, StringComparison.Ordinal));
    }

    private sealed class Log : ILoggerProvider, ILogger
    {
        public ConcurrentQueue<string> Lines { get; } = new();

        public ILogger CreateLogger(string categoryName) => this;

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        // With the values that a structured sink would store.
        void ILogger.Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        ) =>
            Lines.Enqueue(
                formatter(state, exception)
                    + string.Concat(
                        (state as IEnumerable<KeyValuePair<string, object>> ?? []).Select(pair =>
                            pair.Value is IEnumerable<string> values ? string.Concat(values) : pair.Value
                        )
                    )
            );

        public void Dispose() { }
    }
}
