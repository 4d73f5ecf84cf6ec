using System.Net;
using System.Text.Json.Serialization.Metadata;

namespace Topics.Client.Http;

/// <summary>Sends requests with a token, and tries again after passing faults.</summary>
internal sealed class Transport : IDisposable
{
    private const int LargestReply = 128 << 20;

    private readonly Func<HttpClient> _http;
    private readonly Uri _root;
    private readonly CancellationTokenSource _lifetime = new();

    public Transport(TopicsClientOptions options, Func<HttpClient> http)
    {
        (Options, _http) = (options.CheckedCopy(), http);
        _root = new(Options.Url.AbsoluteUri.TrimEnd('/') + "/");
        Tokens = new(Options);
    }

    public TopicsClientOptions Options { get; }

    public Tokens Tokens { get; }

    /// <summary>Cancelled by the caller, or by disposing the client.</summary>
    public CancellationTokenSource Link(CancellationToken cancellation)
    {
        ObjectDisposedException.ThrowIf(_lifetime.IsCancellationRequested, typeof(TopicsClient));
        return CancellationTokenSource.CreateLinkedTokenSource(cancellation, _lifetime.Token);
    }

    public HttpRequestMessage Request(HttpMethod method, string target) => new(method, _root.AbsoluteUri + target);

    /// <summary>A call whose reply is JSON, or empty. The request is made anew for each attempt.</summary>
    public Task<T> CallAsync<T>(
        Func<HttpRequestMessage> request,
        JsonTypeInfo<T> reply,
        CancellationToken cancellation
    ) => RetryAsync(watchdog => ExchangeAsync(request, reply, watchdog), () => true, cancellation);

    public async Task<T> RetryAsync<T>(
        Func<Watchdog, Task<T>> attempt,
        Func<bool> canRepeat,
        CancellationToken cancellation
    )
    {
        using var call = Link(cancellation);
        var backoff = new Backoff(Options);
        while (true)
        {
            TopicsException fault;
            using (var watchdog = new Watchdog(Options, call.Token))
            {
                try
                {
                    return await attempt(watchdog).ConfigureAwait(false);
                }
                catch (Exception error) when (AsPassing(error) is { } passing)
                {
                    fault = passing;
                }
            }

            cancellation.ThrowIfCancellationRequested();
            call.Token.ThrowIfCancellationRequested();
            var pause = (canRepeat() ? backoff.NextInPeriod(fault.RetryAfter) : null) ?? throw fault;
            await Task.Delay(pause, Options.TimeProvider, call.Token).ConfigureAwait(false);
        }
    }

    public async Task<T> ExchangeAsync<T>(Func<HttpRequestMessage> request, JsonTypeInfo<T> reply, Watchdog watchdog)
    {
        using var response = (await SendAsync(request, watchdog).ConfigureAwait(false)).Response;
        await response.Content.LoadIntoBufferAsync(LargestReply, watchdog.Token).ConfigureAwait(false);
        var json = await response.Content.ReadAsByteArrayAsync(watchdog.Token).ConfigureAwait(false);
        return Wire.Parse(response.StatusCode == HttpStatusCode.NoContent ? "{}"u8 : json, reply);
    }

    /// <summary>Returns a successful response once its headers are in. A 401 earns one more try, with a new token.</summary>
    public async Task<(HttpResponseMessage Response, Task<string> Token)> SendAsync(
        Func<HttpRequestMessage> create,
        Watchdog watchdog
    )
    {
        for (var refreshed = false; ; refreshed = true)
        {
            var token = Tokens.Get(_lifetime.Token);
            var bearer = await token.WaitAsync(watchdog.Token).ConfigureAwait(false);
            var (http, request) = (_http(), create());
            (request.Version, request.VersionPolicy) = (http.DefaultRequestVersion, http.DefaultVersionPolicy);
            request.Headers.Authorization = bearer.Length == 0 ? null : new("Bearer", bearer);
            var response = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, watchdog.Token)
                .ConfigureAwait(false);
            if (response.IsSuccessStatusCode)
            {
                return (response, token);
            }

            using (response)
            {
                var unauthorized = response.StatusCode == HttpStatusCode.Unauthorized && Tokens.CanRefresh;
                if (unauthorized)
                {
                    Tokens.Discard(token);
                }

                if (!unauthorized || refreshed || request.Content is UploadContent { Started: true })
                {
                    throw await Faults
                        .RefusalAsync(response, Options.TimeProvider, watchdog.Token)
                        .ConfigureAwait(false);
                }
            }
        }
    }

    /// <summary>Null unless trying again could help. The caller's own cancellation looks like silence, so check for that next.</summary>
    public TopicsException? AsPassing(Exception error) =>
        error switch
        {
            TopicsException { IsPassing: true } refusal => refusal,
            OperationCanceledException => Faults.Silence(_root, Options.SilenceTimeout),
            HttpRequestException or IOException => Faults.Connection(_root, error),
            _ => null,
        };

    // The source is not disposed: it has no timer, and calls that are ending still read its token.
    public void Dispose() => _lifetime.Cancel();
}
