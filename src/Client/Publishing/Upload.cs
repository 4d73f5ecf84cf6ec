using System.Diagnostics.CodeAnalysis;
using System.Runtime.ExceptionServices;
using Topics.Client.Http;

namespace Topics.Client;

/// <summary>
/// One upload: a long request that publishes each string of a source as an event. The source can be read only once,
/// so the upload is retried only until an attempt starts to read it.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "An UploadContent holds nothing that needs disposing.")]
internal sealed class Upload(Transport transport, string topic, IAsyncEnumerable<string> source, PublishOptions options)
{
    private UploadContent? _latestContent;

    public async Task<PublishStreamResult> PublishAsync(CancellationToken cancellation)
    {
        // The hub ends an upload when its token expires, so the upload starts with a new one.
        transport.Tokens.DiscardCurrent();
        try
        {
            return await transport.RetryAsync(AttemptAsync, IsSourceUnread, cancellation).ConfigureAwait(false);
        }
        catch (TopicsException) when (_latestContent?.SourceFailure is { } failure)
        {
            // The request was broken off on purpose because the source threw, so the caller gets the real cause.
            ExceptionDispatchInfo.Throw(failure);
            throw;
        }
    }

    private bool IsSourceUnread() => _latestContent is null || !_latestContent.Started;

    private Task<PublishStreamResult> AttemptAsync(Watchdog watchdog) =>
        transport.CallOnceAsync(() => CreateRequest(watchdog), Wire.Default.PublishStreamResult, watchdog);

    private HttpRequestMessage CreateRequest(Watchdog watchdog)
    {
        _latestContent = new UploadContent(source, watchdog, transport.Options.TimeProvider);
        var request = PublishRequest.Create(transport, topic, options, options.IdempotencyKey, _latestContent);

        // The body waits for the hub's go-ahead, so an attempt that is turned away leaves the source unread.
        request.Headers.ExpectContinue = true;
        return request;
    }
}
