namespace Topics.Client;

/// <summary>Where the hub is, and how to talk to it. A client reads these once, when it is made.</summary>
public sealed class TopicsClientOptions
{
    private static readonly TimeSpan MaxRetryPeriod = TimeSpan.FromMinutes(5);
    private static readonly TimeSpan MaxSilenceTimeout = TimeSpan.FromDays(30);

    /// <summary>
    /// The hub's address, with a path if a proxy serves it under one. The default is <c>http://localhost:8080</c>.
    /// </summary>
    public Uri Url { get; set; } = new("http://localhost:8080");

    /// <summary>A fixed bearer token. It is ignored if there is a <see cref="TokenProvider"/>.</summary>
    public string? Token { get; set; }

    /// <summary>
    /// Returns a fresh bearer token. It is called for the first request, whenever the hub refuses the token in use or
    /// reports its expiry, and before each <see cref="TopicsClient.PublishStreamAsync"/>. Calls never overlap.
    /// </summary>
    public Func<CancellationToken, Task<string>>? TokenProvider { get; set; }

    /// <summary>
    /// How long a call is tried again after its first passing fault: 30 seconds by default, and zero for no retries.
    /// It may be at most 5 minutes, so that the hub still remembers the call's idempotency key. A subscription that has
    /// opened once is retried without this limit.
    /// </summary>
    public TimeSpan RetryPeriod { get; set; } = TimeSpan.FromSeconds(30);

    /// <summary>
    /// How long the hub may stay silent before a connection counts as dead. The default, 45 seconds, is three of the
    /// hub's heartbeats. Time spent in your own code does not count.
    /// </summary>
    public TimeSpan SilenceTimeout { get; set; } = TimeSpan.FromSeconds(45);

    /// <summary>The clock behind every delay and timeout.</summary>
    public TimeProvider TimeProvider { get; set; } = TimeProvider.System;

    /// <summary>Checks the options and copies them, so that later changes do not reach a running client.</summary>
    internal TopicsClientOptions CheckedCopy()
    {
        Require(
            Url is { IsAbsoluteUri: true, Scheme: "http" or "https", Query: "", Fragment: "", UserInfo: "" },
            "Url must be an http or https address with no query or user name, such as http://localhost:8080."
        );
        Require(
            RetryPeriod >= TimeSpan.Zero && RetryPeriod <= MaxRetryPeriod,
            "RetryPeriod must be from zero to 5 minutes."
        );
        Require(
            SilenceTimeout > TimeSpan.Zero && SilenceTimeout <= MaxSilenceTimeout,
            "SilenceTimeout must be above zero and at most 30 days."
        );
        Require(TimeProvider is not null, "TimeProvider must not be null.");
        return (TopicsClientOptions)MemberwiseClone();
    }

    private static void Require(bool condition, string message)
    {
        if (!condition)
        {
            throw new ArgumentException($"{nameof(TopicsClientOptions)}.{message}");
        }
    }
}
