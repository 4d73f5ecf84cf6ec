namespace Topics.Client.Http;

/// <summary>The token in use. However many calls find it refused at once, the provider is asked once.</summary>
internal sealed class Tokens(TopicsClientOptions options)
{
    private readonly Lock _lock = new();
    private Task<string>? _current;

    public bool CanRefresh => options.TokenProvider is not null;

    /// <summary>The answer is shared, so the provider gets the client's lifetime and not that of one call.</summary>
    public Task<string> Get(CancellationToken lifetime)
    {
        lock (_lock)
        {
            return _current = _current is { IsFaulted: false, IsCanceled: false }
                ? _current
                : Task.Run(() => FetchAsync(lifetime), lifetime);
        }
    }

    /// <summary>Forgets that token if it is still the one in use, or with null, whichever is.</summary>
    public void Discard(Task<string>? token)
    {
        lock (_lock)
        {
            _current = _current is { IsCompleted: true } && (token is null || token == _current) ? null : _current;
        }
    }

    private async Task<string> FetchAsync(CancellationToken lifetime)
    {
        using var limit = new Watchdog(options, lifetime);
        var token = options.TokenProvider is { } provider
            ? await provider(limit.Token).WaitAsync(limit.Token).ConfigureAwait(false)
            : options.Token;

        // Checked here, because the framework's own complaint would quote the token.
        token = token?.Trim() ?? "";
        return token.AsSpan().ContainsAnyExceptInRange('!', '~')
            ? throw new TopicsException(
                "token_invalid",
                "The token has white space or a character that is not ASCII. Give the JWT alone, without 'Bearer'."
            )
            : token;
    }
}
