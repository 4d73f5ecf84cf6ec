using Topics.Silo.Membership;

namespace Topics.AspNetCore.Nodes;

/// <summary>
/// Sends a node's log to the app's. What Orleans and the other libraries say goes below <c>Topics.Internals</c>, so
/// that it is not taken for the app's own, and is quiet unless that category is given a level.
/// </summary>
internal sealed class NodeLoggers(ILoggerFactory app, IConfiguration configuration) : ILoggerFactory
{
    private const string Internals = "Topics.Internals";

    // During an outage Orleans logs a stack trace for each call. The hub says the same in one line.
    private readonly LogLevel _least = configuration.GetValue($"Logging:LogLevel:{Internals}", LogLevel.Critical);

    public ILogger CreateLogger(string categoryName)
    {
        // Orleans logs about a grain service under that service's name.
        if (categoryName.StartsWith("Topics.", StringComparison.Ordinal) && categoryName != typeof(Peer).FullName)
        {
            return app.CreateLogger(categoryName);
        }

        return new QuietLogger(app.CreateLogger($"{Internals}.{categoryName}"), _least);
    }

    public void AddProvider(ILoggerProvider provider) =>
        throw new NotSupportedException("A node logs to the app's providers.");

    // The app's factory outlives the node.
    public void Dispose() { }

    private sealed class QuietLogger(ILogger logger, LogLevel least) : ILogger
    {
        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => logger.BeginScope(state);

        public bool IsEnabled(LogLevel logLevel) => logLevel >= least && logger.IsEnabled(logLevel);

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        )
        {
            if (logLevel >= least)
            {
                logger.Log(logLevel, eventId, state, exception, formatter);
            }
        }
    }
}
