namespace Topics.Client.Http;

/// <summary>
/// Holds the bearer token that all of a client's calls share. Any thread may call any member. A token is identified
/// by the task that fetched it, so that the provider is asked once, however many calls find the same token refused.
/// </summary>
internal sealed class TokenCache(TopicsClientOptions options)
{
    private readonly Lock _lock = new();
    private Task<string>? _current;

    public bool CanRefresh => options.TokenProvider is not null;

    /// <summary>Returns the token in use, fetching one if needed. The token is empty if the client has none.</summary>
    /// <param name="clientLifetime">Calls share a fetch, so no single call's cancellation may stop it.</param>
    public Task<string> GetAsync(CancellationToken clientLifetime)
    {
        lock (_lock)
        {
            if (_current is null || _current.IsFaulted || _current.IsCanceled)
            {
                // Task.Run keeps the provider, which is the user's code, from running under the lock.
                _current = Task.Run(() => FetchAsync(clientLifetime), clientLifetime);
            }

            return _current;
        }
    }

    /// <summary>Forgets a token that was refused or has expired, unless another call has already replaced it.</summary>
    public void Discard(Task<string> token)
    {
        lock (_lock)
        {
            if (_current == token)
            {
                _current = null;
            }
        }
    }

    /// <summary>Forgets the token in use. A fetch in progress is kept, because its token will be fresh.</summary>
    public void DiscardCurrent()
    {
        lock (_lock)
        {
            if (_current is { IsCompleted: true })
            {
                _current = null;
            }
        }
    }

    private async Task<string> FetchAsync(CancellationToken clientLifetime)
    {
        using var watchdog = new Watchdog(options, clientLifetime);
        if (options.TokenProvider is not { } provider)
        {
            return TrimAndCheck(options.Token);
        }

        // WaitAsync ends the wait even if the provider ignores cancellation.
        var token = await provider(watchdog.Token).WaitAsync(watchdog.Token).ConfigureAwait(false);
        return TrimAndCheck(token);
    }

    // HttpClient would reject such a token too, but its message would quote the token.
    private static string TrimAndCheck(string? token)
    {
        var trimmed = token?.Trim() ?? "";
        if (trimmed.AsSpan().ContainsAnyExceptInRange('!', '~'))
        {
            throw new TopicsException(
                "token_invalid",
                "The token has white space or a character that is not ASCII. Give the JWT alone, without 'Bearer'."
            );
        }

        return trimmed;
    }
}
